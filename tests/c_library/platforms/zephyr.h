/* The names that the sample uses from Zephyr, with the signatures of its headers. It shows that the
 * sample's own logic is right, and nothing about Zephyr.
 */
#pragma once
#include <errno.h>
#include <setjmp.h>
#include <stdbool.h>
#include <stdio.h>
#include <sys/types.h>

#include "board.h"

#define ARG_UNUSED(name) (void)(name)
#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define BUILD_ASSERT _Static_assert
#define printk printf

static size_t hex2bin(const char *hex, size_t hexlen, uint8_t *buf, size_t buflen) {
    size_t count = 0;
    while (count < hexlen / 2 && count < buflen && sscanf(hex + 2 * count, "%2hhx", buf + count)) {
        count++;
    }
    return 2 * count == hexlen ? count : 0;
}

typedef struct {
    int64_t ms;
} k_timeout_t;
#define K_TIMEOUT_ABS_MS(t) ((k_timeout_t){t})
/* The kernel has run for a while before `main`. */
static const int64_t FIRST_MS = 333;
static int64_t last_ms;
static jmp_buf at_end;

static int64_t k_uptime_get(void) {
    return FIRST_MS;
}

static int32_t k_sleep(k_timeout_t until) {
    if (until.ms - FIRST_MS >= last_ms) {
        longjmp(at_end, 1);
    }
    return ask("time", (int)(until.ms - FIRST_MS), NULL);
}

struct adc_dt_spec {
    uint8_t channel_id;
};
struct adc_sequence {
    uint32_t channels;
    void *buffer;
    size_t buffer_size;
};
#define ADC_DT_SPEC_GET_BY_IDX(node, index)                                                        \
    { .channel_id = (index) }
static uint32_t channels_set_up;

static bool adc_is_ready_dt(const struct adc_dt_spec *spec) {
    return spec->channel_id < 3;
}

static int adc_channel_setup_dt(const struct adc_dt_spec *spec) {
    channels_set_up |= 1U << spec->channel_id;
    return 0;
}

static int adc_sequence_init_dt(const struct adc_dt_spec *spec, struct adc_sequence *sequence) {
    sequence->channels = 1U << spec->channel_id;
    return 0;
}

static int adc_read_dt(const struct adc_dt_spec *spec, const struct adc_sequence *sequence) {
    if (!(sequence->channels & channels_set_up) || sequence->buffer_size < 2) {
        return -EINVAL;
    }
    *(int16_t *)sequence->buffer = (int16_t)ask("adc", spec->channel_id, NULL);
    return 0;
}

static int adc_raw_to_millivolts_dt(const struct adc_dt_spec *spec, int32_t *value) {
    ARG_UNUSED(spec);
    *value = *value * 3600 >> 12;
    return 0;
}

typedef struct {
    uint8_t type;
    struct {
        uint8_t val[6];
    } a;
} bt_addr_le_t;
struct bt_data {
    uint8_t type, data_len;
    const uint8_t *data;
};
struct bt_le_adv_param {
    uint32_t options, interval_min, interval_max;
    const bt_addr_le_t *peer;
};
enum { BT_LE_ADV_OPT_USE_IDENTITY = 4 };
#define BT_DATA(kind, bytes, length)                                                               \
    { .type = (kind), .data_len = (length), .data = (const uint8_t *)(bytes) }
#define BT_LE_ADV_PARAM_INIT(options, least, most, peer)                                           \
    { (options), (least), (most), (peer) }
static bool enabled, advertising, settings_ready;

static int bt_enable(void (*ready)(int)) {
    enabled = !ready;
    return 0;
}

static void bt_id_get(bt_addr_le_t *addrs, size_t *count) {
    *count = enabled && *count;
    memcpy(addrs->a.val, OWN_ADDRESS, 6 * *count);
}

static int bt_rand(void *buf, size_t len) {
    return enabled ? ask("random", (int)len, buf) : -EIO;
}

static int bt_encrypt_be(const uint8_t key[16], const uint8_t plaintext[16], uint8_t enc_data[16]) {
    return encrypt_block(key, plaintext, enc_data);
}

static int bt_le_adv_update_data(const struct bt_data *ad, size_t ad_len, const struct bt_data *sd,
                                 size_t sd_len) {
    uint8_t payload[31];
    int at = 0;
    for (; ad_len; ad_len--, at += 2 + ad++->data_len) {
        if (sd || sd_len || at + 2 + ad->data_len > 31) {
            return -EINVAL;
        }
        payload[at] = (uint8_t)(ad->data_len + 1);
        payload[at + 1] = ad->type;
        memcpy(payload + at + 2, ad->data, ad->data_len);
    }
    return advertising ? ask("advert", at, payload) : -EAGAIN;
}

/* Without the identity, a node that takes no connection gets a private address. */
static int bt_le_adv_start(const struct bt_le_adv_param *param, const struct bt_data *ad,
                           size_t ad_len, const struct bt_data *sd, size_t sd_len) {
    if (advertising || param->options != BT_LE_ADV_OPT_USE_IDENTITY || param->interval_min < 160) {
        return advertising ? -EALREADY : -EINVAL;
    }
    advertising = enabled;
    return bt_le_adv_update_data(ad, ad_len, sd, sd_len);
}

typedef ssize_t (*settings_read_cb)(void *cb_arg, void *data, size_t len);
typedef int (*settings_load_direct_cb)(const char *key, size_t len, settings_read_cb read_cb,
                                       void *cb_arg, void *param);

static int settings_subsys_init(void) {
    settings_ready = true;
    return 0;
}

static ssize_t read_setting(void *cb_arg, void *data, size_t len) {
    memcpy(data, cb_arg, len);
    return (ssize_t)len;
}

/* What the callback gives is not passed on. */
static int settings_load_subtree_direct(const char *subtree, settings_load_direct_cb cb,
                                        void *param) {
    uint8_t bytes[8];
    int length = settings_ready && subtree ? ask("load", 0, bytes) : -1;
    if (length > 0) {
        cb(NULL, (size_t)length, read_setting, bytes, param);
    }
    return 0;
}

static int settings_save_one(const char *name, const void *value, size_t val_len) {
    return settings_ready && name ? ask("store", (int)val_len, (void *)value) : -ENOENT;
}

#define main sample_main
int main(void);

void run_until(int64_t end_ms) {
    last_ms = end_ms;
    if (!setjmp(at_end)) {
        main();
    }
}
