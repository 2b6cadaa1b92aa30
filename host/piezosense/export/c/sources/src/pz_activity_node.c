/* Names the activity from the harvester's AC voltage. The twin of piezonode/modes/ac.py. */
#include "pz_internal.h"

#if PZ_AC_INPUT < 0
/* An end of the harvester behind a bridge, as if the capacitor stayed at 2 V. */
static int32_t level_end(int32_t end, int32_t cap) {
    end = pz_clip(end, PZ_UNITS_MAX_COUNTS);
    cap = pz_max(cap, 1);
    return end >= cap ? end - cap + PZ_CAPACITOR_REFERENCE
                      : pz_div(PZ_CAPACITOR_REFERENCE * end, cap);
}
#endif

bool piezosense_push(piezosense_node *node, const int16_t *counts) {
    pz_state *state = &node->state;
#if PZ_CAP_INPUT < 0
    int32_t cap = 0;
#else
    int32_t cap = pz_max(counts[PZ_CAP_INPUT], 0);
#endif
#if PZ_AC_INPUT < 0
    int32_t raw = level_end(counts[PZ_A_INPUT], cap) - level_end(counts[PZ_B_INPUT], cap);
#else
    int32_t raw = counts[PZ_AC_INPUT];
#endif
    raw = pz_clip(raw, PZ_UNITS_MAX_COUNTS);
#if PZ_HUM_SPACING
    int32_t clean = pz_hum_filter(&state->hum, raw);
#else
    int32_t clean = raw;
#endif
#if PZ_RHYTHM_STEPS || PZ_PEAK_STEPS
    node->steps += (uint32_t)pz_count_steps(&state->steps, PZ_PEAK_STEPS ? raw : clean, cap);
    node->steps &= PZ_STEPS_TOTAL_MASK;
#else
    (void)cap;
#endif
#if PZ_HARVEST
    pz_harvest_sample(&state->harvest, cap);
#endif
#if PZ_FILTERS_HUM
    state->window[state->filled++] = (int16_t)clean;
#else
    (void)clean;
    state->window[state->filled++] = (int16_t)raw;
#endif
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
