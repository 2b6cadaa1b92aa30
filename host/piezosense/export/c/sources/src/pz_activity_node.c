/* Names the activity from the harvester's AC voltage. The twin of piezonode/modes/ac.py. */
#include "pz_internal.h"

bool piezosense_push(piezosense_node *node, const int16_t *counts) {
    pz_state *state = &node->state;
    int32_t signal = pz_take_sample(node, counts);
    state->window[state->filled++] = (int16_t)signal;
    if (state->filled < PZ_WINDOW) {
        return false;
    }
    pz_features(state->window, state->traces, state->features);
    pz_classify(node);
    pz_beacon_note(node);
    pz_beacon_publish(node);
    for (state->filled = 0; state->filled < PZ_WINDOW - PZ_HOP; state->filled++) {
        state->window[state->filled] = state->window[state->filled + PZ_HOP];
    }
    return true;
}

/* Centre a trace, turn it by `sign` and bring it to a standard size. Gives its size's logarithm. */
int32_t pz_standardise(const int16_t *values, int16_t *out, int count, int32_t sign,
                       int32_t limit) {
    int32_t total = 0, spread = 1, level = 0;
    for (int at = 0; at < count; at++) {
        total += values[at];
    }
    int32_t mean = sign * pz_div(sign * total + count / 2, count);
    for (int at = 0; at < count; at++) {
        spread += pz_abs(values[at] - mean);
    }
    int32_t gain = ((int32_t)count << (PZ_ACTIVITY_UNIT_BITS + PZ_ACTIVITY_GAIN_BITS)) / spread;
    for (int at = 0; at < count; at++) {
        out[at] =
            (int16_t)pz_clip((values[at] - mean) * sign * gain >> PZ_ACTIVITY_GAIN_BITS, limit);
    }
    for (; spread >= 64; spread >>= 1) {
        level += 32;
    }
    return level + spread;
}
