/* A capacitor node that sleeps between readings, for an nRF52840 with Adafruit's nRF52 core.
 * It has not run on a board. Wire it as the "Bridge" circuit of piezosense's hardware guide.
 */
#include <bluefruit.h>
#include <piezosense.h>

#if !PIEZOSENSE_CAPACITOR
#error "This sketch needs the library of a model that was trained with --task capacitor."
#endif

const uint32_t CAP_PIN = A2;
/* 4095 stands for 3.6 V at the pin, behind the divider of 4.7 and 2.2 megohms. */
const int32_t FULL_SCALE_MV = 3600L * (47 + 22) / 22;
/* The drain switch's gate. Leave it unwired if a regulator empties the capacitor. */
const uint32_t DRAIN_PIN = A3;
const bool HAS_DRAIN_SWITCH = false;

piezosense_node node;
/* Time is kept in ticks, which wrap at 2^32. millis() wraps short of that, after 48.5 days. */
TickType_t first_tick;
uint64_t due_ms;

int16_t read_capacitor() {
    return piezosense_counts((int32_t)analogRead(CAP_PIN) * FULL_SCALE_MV / 4095);
}

void drain() {
    digitalWrite(DRAIN_PIN, HIGH);
    for (int look = 0; look < PZ_CAPACITOR_MOST_LOOKS && read_capacitor() > PZ_CAPACITOR_STOP;
         look++) {
        delay(PZ_CAPACITOR_LOOK_EVERY_MS);
    }
    digitalWrite(DRAIN_PIN, LOW);
    delay(PZ_CAPACITOR_SETTLE_MS);
    piezosense_drained(&node, read_capacitor());
}

/* The radio repeats the advert by itself until the next one. */
void advertise() {
    uint32_t interval_ms = PIEZOSENSE_ADVERT_INTERVAL_MS * node.windows;
    /* In units of 0.625 ms, up to Bluetooth's limit. */
    uint16_t interval = (uint16_t)((interval_ms < 10240 ? interval_ms : 10240) * 8 / 5);
    Bluefruit.Advertising.stop();
    Bluefruit.Advertising.setData(node.advert, sizeof node.advert);
    Bluefruit.Advertising.setInterval(interval, interval);
    Bluefruit.Advertising.start(0);
}

void setup() {
    if (HAS_DRAIN_SWITCH) {
        pinMode(DRAIN_PIN, OUTPUT);
    }
    analogReference(AR_INTERNAL);
    analogReadResolution(12);
    analogSampleTime(40);
    Bluefruit.autoConnLed(false);
    Bluefruit.begin();
    /* This needs the regulator's inductor on the board. Without one, remove the line. */
    sd_power_dcdc_mode_set(NRF_POWER_DCDC_ENABLE);
    Bluefruit.setTxPower(0);
    Bluefruit.Advertising.setType(BLE_GAP_ADV_TYPE_NONCONNECTABLE_NONSCANNABLE_UNDIRECTED);
    piezosense_init(&node, (uint16_t)NRF_FICR->DEVICEID[0], 0);
    first_tick = xTaskGetTickCount();
}

void loop() {
    int16_t counts = read_capacitor();
    if (piezosense_push(&node, &counts)) {
        advertise();
    }
    if (HAS_DRAIN_SWITCH && counts >= PZ_CAPACITOR_START) {
        drain();
    }
    due_ms += PIEZOSENSE_HOP_MS * node.windows;
    TickType_t due_tick = first_tick + (TickType_t)(due_ms * configTICK_RATE_HZ / 1000);
    int32_t wait_ticks = (int32_t)(due_tick - xTaskGetTickCount());
    /* The core's FreeRTOS sleeps through a delay, with only the low-frequency clock running. */
    vTaskDelay(wait_ticks > 0 ? (TickType_t)wait_ticks : 0);
}
