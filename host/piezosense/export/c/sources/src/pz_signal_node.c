/* Labels each window of several harvesters. The twin of piezonode/modes/signal.py. */
#include "pz_internal.h"

bool piezosense_push(piezosense_node *node, const int16_t *counts) {
    pz_state *state = &node->state;
    for (int channel = 0; channel < PIEZOSENSE_INPUTS; channel++) {
        state->rings[channel][state->at] = (int16_t)pz_clip(counts[channel], PZ_UNITS_MAX_COUNTS);
    }
    state->at = state->at + 1 < PZ_RING ? state->at + 1 : 0;
    if (++state->filled < PZ_LONGEST) {
        return false;
    }
    state->filled -= PZ_HOP;
    /* The window is worked on at once, so a ring holds nothing else. */
    node->label = (int16_t)pz_recognise(state, state->at, PZ_LONGEST);
    pz_beacon_note(node);
    pz_beacon_publish(node);
    return true;
}
