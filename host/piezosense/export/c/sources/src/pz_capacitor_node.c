/* Names the activity by how fast the capacitor charged. The twin of piezonode/modes/capacitor.py.
 */
#include "pz_internal.h"

void piezosense_drained(piezosense_node *node, int16_t counts) {
    int16_t cap = (int16_t)pz_max(counts, 0);
    if (cap != node->state.last_cap) {
        node->state.last_cap = cap;
        pz_harvest_restart(&node->state.harvest, cap);
    }
}

bool piezosense_push(piezosense_node *node, const int16_t *counts) {
    static const int32_t thresholds[] = PZ_THRESHOLDS;
    static const uint8_t classes[] = PZ_CLASSES;
    pz_state *state = &node->state;
    int32_t cap = pz_max(counts[0], 0), gain = 0;
    bool ended = state->has_reading;
    pz_harvest_sample(&state->harvest, cap);
    if (ended) {
        node->label = PIEZOSENSE_UNKNOWN;
        if (pz_charge_gain(state->last_cap, cap, PZ_DRAIN, PZ_FULL, &gain)) {
            state->measured = (int16_t)pz_div(gain, node->windows);
            node->label = classes[pz_rung(state->measured, thresholds, PZ_COUNT(classes) - 1)];
        }
        for (; node->windows; node->windows--) {
            pz_beacon_note(node);
        }
        pz_beacon_publish(node);
    }
    state->last_cap = (int16_t)cap;
    state->has_reading = true;
    node->windows = (uint8_t)(1 << ((cap < PZ_GOVERNOR_LOW) + (cap < PZ_GOVERNOR_LOWER)));
    return ended;
}
