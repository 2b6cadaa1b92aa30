/* An activity or calorie node that sleeps between samples, for an nRF52840. It has not run on a
 * board. Wire it as in piezosense's hardware guide, and put your key in radio.h.
 */
#include <piezosense.h>

#include "radio.h"

#if !PIEZOSENSE_ACTIVITY && !PIEZOSENSE_CALORIES
#error "This sketch needs the library of an activity or calories model."
#endif

/* The harvester's millivolts are the pin's, less the bias, times the divider. */
struct Circuit {
    uint32_t pin;
    int32_t bias_mv, divider_thousandths;
};

#if PIEZOSENSE_INPUTS == 1
const Circuit CIRCUITS[] = {{A0, 1650, 1220}};
#elif PIEZOSENSE_INPUTS == 2
const Circuit CIRCUITS[] = {{A0, 1650, 1220}, {A2, 0, 3136}};
#else
const Circuit CIRCUITS[] = {{A0, 0, 3136}, {A1, 0, 3136}, {A2, 0, 3136}};
#endif
const int32_t FULL_SCALE_MV = 3600;

piezosense_node node;
/* Time is kept in ticks, which wrap at 2^32. millis() wraps short of that, after 48.5 days. */
TickType_t first_tick;
uint64_t samples;

void setup() {
    analogReference(AR_INTERNAL);
    analogReadResolution(12);
    analogSampleTime(40);
    start_node(&node);
    first_tick = xTaskGetTickCount();
}

void loop() {
    int16_t counts[PIEZOSENSE_INPUTS];
    for (int input = 0; input < PIEZOSENSE_INPUTS; input++) {
        const Circuit &circuit = CIRCUITS[input];
        int32_t pin_mv = (int32_t)analogRead(circuit.pin) * FULL_SCALE_MV / 4095;
        counts[input] =
            piezosense_counts((pin_mv - circuit.bias_mv) * circuit.divider_thousandths / 1000);
    }
    if (piezosense_push(&node, counts)) {
        advertise(&node, PIEZOSENSE_ADVERT_INTERVAL_MS);
    }
    uint64_t due_ms = ++samples * PIEZOSENSE_PERIOD_MS_NUMERATOR / PIEZOSENSE_PERIOD_MS_DENOMINATOR;
    TickType_t due_tick = first_tick + (TickType_t)(due_ms * configTICK_RATE_HZ / 1000);
    int32_t wait_ticks = (int32_t)(due_tick - xTaskGetTickCount());
    /* The core's FreeRTOS sleeps through a delay, with only the low-frequency clock running. */
    vTaskDelay(wait_ticks > 0 ? (TickType_t)wait_ticks : 0);
}
