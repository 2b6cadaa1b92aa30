/* The names that the sketch uses from Adafruit's nRF52 core. It shows that the sketch's own logic
 * is right, and nothing about the core. The capacitor gains 20 steps of the ADC a reading.
 */
#include <stdint.h>
#include <stdio.h>

enum { LOW, HIGH, OUTPUT, A2, A3, AR_INTERNAL, NRF_POWER_DCDC_ENABLE };
enum { BLE_GAP_ADV_TYPE_NONCONNECTABLE_NONSCANNABLE_UNDIRECTED };

/* The clock wraps 7 s after the start. */
typedef uint32_t TickType_t;
#define configTICK_RATE_HZ 1024
static const TickType_t FIRST_TICK = 0u - 7 * configTICK_RATE_HZ;
static uint32_t ticks_run, reading = 1000;
static const struct { uint32_t DEVICEID[2]; } chip = {{0x1234C0DE, 0}}, *NRF_FICR = &chip;

#define IGNORED(name)                                                                              \
    template <class... Arguments> void name(Arguments...) {                                        \
    }
IGNORED(pinMode)
IGNORED(digitalWrite)
IGNORED(analogReference)
IGNORED(analogReadResolution)
IGNORED(analogSampleTime)
IGNORED(sd_power_dcdc_mode_set)

static uint32_t analogRead(uint32_t) {
    return reading += 20;
}

static TickType_t xTaskGetTickCount() {
    return FIRST_TICK + ticks_run;
}

static void vTaskDelay(TickType_t ticks) {
    ticks_run += ticks;
}

static void delay(uint32_t wait_ms) {
    vTaskDelay(wait_ms * configTICK_RATE_HZ / 1000);
}

static struct {
    struct {
        IGNORED(setType)
        IGNORED(setInterval)
        IGNORED(start)
        IGNORED(stop)
        void setData(const uint8_t *data, uint8_t count) {
            printf("%u ", (unsigned)(ticks_run * 1000 / configTICK_RATE_HZ));
            while (count--) {
                printf("%02x", *data++);
            }
            puts("");
        }
    } Advertising;
    IGNORED(autoConnLed)
    IGNORED(begin)
    IGNORED(setTxPower)
} Bluefruit;

void setup();
void loop();

int main() {
    for (setup(); ticks_run < 20 * configTICK_RATE_HZ;) {
        loop();
    }
}
