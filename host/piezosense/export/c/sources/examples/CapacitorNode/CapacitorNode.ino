/* A capacitor node that sleeps between readings, for an nRF52840. It has not run on a board.
 * Wire it as the "Bridge" circuit of piezosense's hardware guide, and put your key in radio.h.
 */
#include <piezosense.h>

#include "radio.h"

#if !PIEZOSENSE_CAPACITOR
#error "This sketch needs the library of a model that was trained with --task capacitor."
#endif

const uint32_t CAP_PIN = A2;
/* 4095 stands for 3.6 V at the pin, behind the divider of 4.7 and 2.2 megohms. */
const int32_t FULL_SCALE_MV = 3600L * (47 + 22) / 22;
/* The drain switch's gate: D6 on a Feather, D3 on a XIAO. A regulator may drain instead. */
#if defined(ARDUINO_Seeed_XIAO_nRF52840) || defined(ARDUINO_Seeed_XIAO_nRF52840_Sense)
const uint32_t DRAIN_PIN = 3;
#else
const uint32_t DRAIN_PIN = 6;
#endif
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
    for (int look = 0;
         look < PIEZOSENSE_DRAIN_MOST_READINGS && read_capacitor() > PIEZOSENSE_DRAIN_STOP_COUNTS;
         look++) {
        delay(PIEZOSENSE_DRAIN_READ_EVERY_MS);
    }
    digitalWrite(DRAIN_PIN, LOW);
    delay(PIEZOSENSE_DRAIN_SETTLE_MS);
    piezosense_drained(&node, read_capacitor());
}

void setup() {
    if (HAS_DRAIN_SWITCH) {
        pinMode(DRAIN_PIN, OUTPUT);
    }
    analogReference(AR_INTERNAL);
    analogReadResolution(12);
    analogSampleTime(40);
    start_node(&node);
    first_tick = xTaskGetTickCount();
}

void loop() {
    int16_t counts = read_capacitor();
    if (piezosense_push(&node, &counts)) {
        advertise(&node, PIEZOSENSE_ADVERT_INTERVAL_MS * node.windows);
    }
    if (HAS_DRAIN_SWITCH && counts >= PIEZOSENSE_DRAIN_START_COUNTS) {
        drain();
    }
    due_ms += PIEZOSENSE_HOP_MS * node.windows;
    TickType_t due_tick = first_tick + (TickType_t)(due_ms * configTICK_RATE_HZ / 1000);
    int32_t wait_ticks = (int32_t)(due_tick - xTaskGetTickCount());
    /* The core's FreeRTOS sleeps through a delay, with only the low-frequency clock running. */
    vTaskDelay(wait_ticks > 0 ? (TickType_t)wait_ticks : 0);
}
