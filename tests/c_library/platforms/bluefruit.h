/* The names that the sketches use from Adafruit's nRF52 core, with the signatures of its sources.
 * It shows that a sketch's own logic is right, and nothing about the core.
 */
#pragma once
#include <assert.h>
#include <stdlib.h>

#include "board.h"

enum { LOW, HIGH, OUTPUT = 1, A0 = 14, A1, A2 };
enum eAnalogReference { AR_INTERNAL = 1 };
enum { NRF_SUCCESS, NRF_POWER_DCDC_ENABLE, NRF_ERROR_SOC_RAND_NOT_ENOUGH_VALUES = 0x2006 };
enum { BLE_GAP_ADV_TYPE_NONCONNECTABLE_NONSCANNABLE_UNDIRECTED = 5 };

/* The clock wraps 7 s after the start. */
typedef uint32_t TickType_t;
#define configTICK_RATE_HZ 1024
static const TickType_t FIRST_TICK = 0u - 7 * configTICK_RATE_HZ;
static uint32_t ticks_run;
static int adc_bits = 10;
static bool softdevice_on;
static const struct { uint32_t DEVICEID[2]; } chip = {{0x1234C0DE, 0}}, *NRF_FICR = &chip;

inline TickType_t xTaskGetTickCount() {
    return FIRST_TICK + ticks_run;
}

inline void vTaskDelay(TickType_t ticks) {
    ticks_run += ticks;
    ask("time", (int)(ticks_run * 1000 / configTICK_RATE_HZ), NULL);
}

inline void delay(uint32_t wait_ms) {
    vTaskDelay(wait_ms * configTICK_RATE_HZ / 1000);
}

inline void pinMode(uint32_t, uint32_t) {
}

inline void digitalWrite(uint32_t pin, uint32_t level) {
    ask(level ? "high" : "low", (int)pin, NULL);
}

inline void analogReference(eAnalogReference) {
}

inline void analogSampleTime(uint8_t) {
}

inline void analogReadResolution(int bits) {
    adc_bits = bits;
}

inline uint32_t analogRead(uint32_t pin) {
    return (uint32_t)ask("adc", (int)pin - A0, NULL) >> (12 - adc_bits);
}

typedef struct {
    uint8_t key[16], cleartext[16], ciphertext[16];
} nrf_ecb_hal_data_t;

inline uint32_t sd_ecb_block_encrypt(nrf_ecb_hal_data_t *data) {
    return !softdevice_on || encrypt_block(data->key, data->cleartext, data->ciphertext);
}

/* The pool is empty at first. */
inline uint32_t sd_rand_application_vector_get(uint8_t *bytes, uint8_t length) {
    return ticks_run ? (uint32_t)ask("random", length, bytes)
                     : (uint32_t)NRF_ERROR_SOC_RAND_NOT_ENOUGH_VALUES;
}

inline uint32_t sd_power_dcdc_mode_set(uint8_t) {
    return NRF_SUCCESS;
}

typedef struct {
    uint8_t addr_id_peer : 1, addr_type : 7, addr[6];
} ble_gap_addr_t;

static struct {
    struct {
        uint8_t data[31], count, type;
        uint16_t interval;
        bool running;
        void setType(uint8_t adv_type) {
            type = adv_type;
        }
        void setInterval(uint16_t, uint16_t slow) {
            interval = slow;
        }
        /* The SoftDevice reads this buffer for as long as it advertises. */
        bool setData(const uint8_t *bytes, uint8_t length) {
            assert(!running && length <= sizeof data);
            return memcpy(data, bytes, count = length);
        }
        bool start(uint16_t timeout) {
            assert(softdevice_on && type == 5 && !timeout && interval >= 160 && interval <= 16384);
            return running = !ask("advert", count, data);
        }
        bool stop() {
            return !(running = false);
        }
    } Advertising;
    bool begin(uint8_t = 1, uint8_t = 0) {
        return softdevice_on = true;
    }
    ble_gap_addr_t getAddr() {
        ble_gap_addr_t own = {};
        memcpy(own.addr, OWN_ADDRESS, softdevice_on ? 6 : 0);
        return own;
    }
    void autoConnLed(bool) {
    }
    bool setTxPower(int8_t) {
        return true;
    }
} Bluefruit;

static struct Adafruit_LittleFS {
    bool mounted;
    bool begin() {
        return mounted = true;
    }
    bool exists(const char *) {
        uint8_t bytes[8];
        return mounted && ask("load", 0, bytes) >= 0;
    }
} InternalFS;

namespace Adafruit_LittleFS_Namespace {
enum { FILE_O_READ, FILE_O_WRITE };

/* Writing starts at the end, and reaches the flash only in `close`, which reports nothing. */
class File {
    Adafruit_LittleFS &fs;
    uint8_t bytes[8];
    int size = 0, at = 0;
    bool written = false;

  public:
    explicit File(Adafruit_LittleFS &own) : fs(own) {
    }
    bool open(const char *, uint8_t mode) {
        int found = ask("load", 0, bytes);
        size = found < 0 ? 0 : found;
        at = mode == FILE_O_WRITE ? size : 0;
        return fs.mounted && (found >= 0 || mode == FILE_O_WRITE);
    }
    bool seek(uint32_t place) {
        at = (int)place;
        return true;
    }
    int read(void *out, uint16_t count) {
        count = count < size - at ? count : (uint16_t)(size - at);
        memcpy(out, bytes + at, count);
        return count;
    }
    size_t write(const uint8_t *in, size_t count) {
        memcpy(bytes + at, in, count);
        size = at + (int)count > size ? at + (int)count : size;
        written = true;
        return count;
    }
    void close() {
        if (written) {
            ask("store", size, bytes);
        }
    }
};
} // namespace Adafruit_LittleFS_Namespace

void setup();
void loop();

void run_until(int64_t end_ms) {
    for (setup(); ticks_run < end_ms * configTICK_RATE_HZ / 1000;) {
        loop();
    }
}
