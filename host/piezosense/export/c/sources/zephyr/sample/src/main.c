/* An activity or calorie node for Zephyr. It has not run on a board. Wire it as in piezosense's
 * hardware guide, on the pins of app.overlay, and put your key in prj.conf.
 */
#include <zephyr/bluetooth/bluetooth.h>
#include <zephyr/bluetooth/crypto.h>
#include <zephyr/drivers/adc.h>
#include <zephyr/kernel.h>
#include <zephyr/settings/settings.h>
#include <zephyr/sys/util.h>

#include <piezosense.h>

#define KEY_DIGITS (sizeof CONFIG_NODE_KEY - 1)
#define COUNTER_SETTING "piezosense/counter"
#define PIN(index) ADC_DT_SPEC_GET_BY_IDX(DT_PATH(zephyr_user), index)

BUILD_ASSERT(KEY_DIGITS == 0 || KEY_DIGITS == 32, "CONFIG_NODE_KEY needs 32 hexadecimal digits.");

/* The harvester's millivolts are the pin's, less the bias, times the divider. */
static const struct circuit {
    struct adc_dt_spec pin;
    int32_t bias_mv, divider_thousandths;
} circuits[] = {
#if PIEZOSENSE_INPUTS == 1
    {PIN(0), 1650, 1220},
#elif PIEZOSENSE_INPUTS == 2
    {PIN(0), 1650, 1220},
    {PIN(2), 0, 3136},
#else
    {PIN(0), 0, 3136},
    {PIN(1), 0, 3136},
    {PIN(2), 0, 3136},
#endif
};

static piezosense_node node;
static piezosense_encryption encryption;
static uint8_t key[16];

static bool aes_block(const uint8_t in[16], uint8_t out[16]) {
    return bt_encrypt_be(key, in, out) == 0;
}

static bool store_counter(uint16_t counter) {
    return settings_save_one(COUNTER_SETTING, &counter, sizeof counter) == 0;
}

/* Zephyr may not pass a failure on, so a counter that cannot be read counts as used up. */
static int on_counter(const char *name, size_t length, settings_read_cb read, void *source,
                      void *counter) {
    ARG_UNUSED(name);
    if (length != sizeof(uint16_t) || read(source, counter, length) != (ssize_t)length) {
        *(uint16_t *)counter = UINT16_MAX;
    }
    return 0;
}

static bool start_encryption(const bt_addr_le_t *own) {
    uint16_t counter = 0;
    if (hex2bin(CONFIG_NODE_KEY, KEY_DIGITS, key, sizeof key) != sizeof key ||
        bt_rand(&counter, sizeof counter) || settings_subsys_init()) {
        return false;
    }
    /* This random start stays only on a board that has stored none. */
    counter >>= 1;
    if (settings_load_subtree_direct(COUNTER_SETTING, on_counter, &counter)) {
        return false;
    }
    uint8_t address[6];
    for (int at = 0; at < 6; at++) {
        address[at] = own->a.val[5 - at];
    }
    return piezosense_encryption_begin(&encryption, address, counter, aes_block, store_counter);
}

/* The radio repeats the advert by itself until the next one. */
static void advertise(const uint8_t *advert) {
    static bool on_air;
    /* An advert has two fields. Each is its length, its type and its data. */
    const uint8_t *second = advert + 1 + advert[0];
    const struct bt_data fields[] = {BT_DATA(advert[1], advert + 2, advert[0] - 1),
                                     BT_DATA(second[1], second + 2, second[0] - 1)};
    /* In units of 0.625 ms. The address must be the one that went into the encryption. */
    const uint32_t interval = PIEZOSENSE_ADVERT_INTERVAL_MS * 8 / 5;
    const struct bt_le_adv_param settings =
        BT_LE_ADV_PARAM_INIT(BT_LE_ADV_OPT_USE_IDENTITY, interval, interval, NULL);
    int error = on_air ? bt_le_adv_update_data(fields, ARRAY_SIZE(fields), NULL, 0)
                       : bt_le_adv_start(&settings, fields, ARRAY_SIZE(fields), NULL, 0);
    if (error) {
        printk("An advert was not sent (%d).\n", error);
    }
    on_air = on_air || !error;
}

/* A reading that fails leaves the last one in its place. */
static void read_input(const struct circuit *circuit, int16_t *counts) {
    int16_t reading = 0;
    struct adc_sequence sequence = {.buffer = &reading, .buffer_size = sizeof reading};
    if (adc_sequence_init_dt(&circuit->pin, &sequence) || adc_read_dt(&circuit->pin, &sequence)) {
        return;
    }
    int32_t pin_mv = reading;
    if (!adc_raw_to_millivolts_dt(&circuit->pin, &pin_mv)) {
        int32_t millivolts = (pin_mv - circuit->bias_mv) * circuit->divider_thousandths / 1000;
        *counts = piezosense_counts(millivolts);
    }
}

static int fail(const char *part) {
    printk("The %s did not start.\n", part);
    return 0;
}

int main(void) {
    bt_addr_le_t own;
    size_t addresses = 1;
    for (int input = 0; input < PIEZOSENSE_INPUTS; input++) {
        if (!adc_is_ready_dt(&circuits[input].pin) || adc_channel_setup_dt(&circuits[input].pin)) {
            return fail("ADC");
        }
    }
    if (bt_enable(NULL)) {
        return fail("radio");
    }
    bt_id_get(&own, &addresses);
    if (KEY_DIGITS && !start_encryption(&own)) {
        return fail("encryption");
    }
    uint16_t own_id = (uint16_t)(own.a.val[1] << 8 | own.a.val[0]);
    piezosense_init(&node, KEY_DIGITS ? PIEZOSENSE_ID_FROM_ADDRESS : own_id, 0);
    /* The adverts say if it fails. */
    (void)piezosense_self_test(&node);

    int16_t counts[PIEZOSENSE_INPUTS] = {0};
    const int64_t first_ms = k_uptime_get();
    for (int64_t samples = 1;; samples++) {
        for (int input = 0; input < PIEZOSENSE_INPUTS; input++) {
            read_input(&circuits[input], &counts[input]);
        }
        if (piezosense_push(&node, counts) &&
            (!KEY_DIGITS || piezosense_encrypt(&encryption, &node))) {
            advertise(KEY_DIGITS ? encryption.advert : node.advert);
        }
        int64_t due_ms =
            samples * PIEZOSENSE_PERIOD_MS_NUMERATOR / PIEZOSENSE_PERIOD_MS_DENOMINATOR;
        k_sleep(K_TIMEOUT_ABS_MS(first_ms + due_ms));
    }
}
