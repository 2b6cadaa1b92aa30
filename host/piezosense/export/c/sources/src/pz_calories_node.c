/* Estimates the rate of energy use. The twin of piezonode/modes/calories.py and intensity.py. */
#include "pz_internal.h"

/* Rounded down, for a value under 2^28. */
static int32_t square_root(int32_t value) {
    int32_t root = 0;
    for (int32_t bit = INT32_C(1) << 13; bit; bit >>= 1) {
        root |= (root | bit) * (root | bit) <= value ? bit : 0;
    }
    return root;
}

/* The line for this wearer. A term is a feature's limit, its factor and its shift. */
static uint16_t score(const int32_t *features) {
    static const int32_t terms[][3] = PZ_LINE_TERMS;
    int32_t total = PZ_LINE_OFFSET;
    for (int at = 0; at < PZ_COUNT(terms); at++) {
        total += pz_min(features[at], terms[at][0]) * terms[at][1] >> terms[at][2];
    }
    return (uint16_t)pz_max(0, pz_min(total >> PZ_LINE_FRACTION_BITS, PZ_BEACON_MAX_CALORIES));
}

/* Take one sample. True says that it ended a window of `length`, and set `calories`. */
bool pz_estimate(piezosense_node *node, int32_t signal, int32_t length) {
    pz_state *state = &node->state;
    signal *= PZ_CALORIES_COUNT;
    if (!state->started) {
        state->bias = signal * (INT32_C(1) << PZ_BIAS_SHIFT);
        state->started = true;
    }
    signal -= state->bias >> PZ_BIAS_SHIFT;
    state->bias += signal;
    signal = pz_clip(signal, PZ_CALORIES_MAX_LEVEL);
    state->once += signal - (state->once >> PZ_LEAK_SHIFT);
    state->twice += (state->once >> PZ_LEAK_SHIFT) - (state->twice >> PZ_LEAK_SHIFT);
    state->sums[0] += pz_abs(signal);
    state->sums[1] += pz_abs(state->once >> PZ_LEAK_SHIFT);
    state->sums[2] += pz_abs(state->twice >> PZ_LEAK_SHIFT);
    if (++state->filled < length) {
        return false;
    }
    for (int at = 0; at < PZ_COUNT(state->sums); at++) {
        state->features[at] = state->sums[at] / length;
        state->sums[at] = 0;
    }
    state->features[3] = square_root(state->features[0] << 10);
    state->features[4] = square_root(state->features[1] << 10);
    state->filled = 0;
    node->calories = score(state->features);
    return true;
}

bool piezosense_push(piezosense_node *node, const int16_t *counts) {
    if (!pz_estimate(node, pz_take_sample(node, counts), PZ_WINDOW)) {
        return false;
    }
    pz_beacon_note(node);
    pz_beacon_publish(node);
    return true;
}
