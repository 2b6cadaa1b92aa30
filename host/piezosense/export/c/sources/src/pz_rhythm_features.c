/* A window's features. The twin of piezonode/activity/rhythm_features.py. */
#include "pz_internal.h"

enum { BANDS = 3, FIRST_PRODUCT = 9, SIZE = PZ_TRACE_LENGTH, GROUP = PZ_ACTIVITY_GROUP };

/* The low band, a smooth copy of it, and the size of what lies above it. */
static void split(const int16_t *window, int16_t *traces) {
    const int settling = (int)pz_min(PZ_WINDOW, PZ_ACTIVITY_SETTLING);
    int32_t state = 0, older = window[0], old = window[1];
    /* The filter starts settled on the bias, if there is one. */
    for (int at = 0; at < settling; at++) {
        state += window[at];
    }
    state = 48 * pz_div(state, settling);
    window += 2;
    for (int place = 0; place < SIZE; place++) {
        int32_t low = 0, smooth = 0, impacts = 0;
        for (int taken = 0; taken < PZ_TRACE_STEP; taken++) {
            int32_t value = *window++;
            int32_t three = PZ_TRACE_STEP > 2 ? value + old + older : 3 * value;
            impacts += pz_abs(value - old);
            older = old;
            old = value;
            low += three;
            state += (16 * three - state) >> PZ_STEP_BITS;
            smooth += state >> 3;
        }
        traces[place] = (int16_t)pz_clip(low >> (PZ_STEP_BITS - 1), PZ_UNITS_MAX_COUNTS);
        traces[SIZE + place] = (int16_t)pz_clip(smooth >> (PZ_STEP_BITS - 1), PZ_UNITS_MAX_COUNTS);
        traces[2 * SIZE + place] =
            (int16_t)pz_min(8 * impacts >> PZ_STEP_BITS, PZ_UNITS_MAX_COUNTS);
    }
}

/* A trace's size if `shift` is 0, and otherwise a low-passed copy at the standard size. */
static void derive(const int16_t *source, int shift, int16_t *out) {
    int32_t state = 0;
    for (int at = 0; at < SIZE; at++) {
        state = shift ? state + ((source[at] - state) >> shift) : pz_abs(source[at]);
        out[at] = (int16_t)state;
    }
    if (shift) {
        (void)pz_standardise(out, out, SIZE, 1, PZ_ACTIVITY_LIMIT);
    }
}

/* The lag of the best match, in sixteenths by a parabola through its neighbours; and the match. */
static void find_peak(const int16_t *echoes, int first, int stop, int32_t sign, int16_t *out) {
    int at = first;
    for (int other = first + 1; other < stop; other++) {
        at = sign * echoes[other] > sign * echoes[at] ? other : at;
    }
    int32_t before = sign * echoes[at - 1], best = sign * echoes[at], after = sign * echoes[at + 1];
    int32_t offset = pz_div(8 * (after - before), pz_max(2 * best - before - after, 1));
    out[0] = (int16_t)(16 * at + pz_clip(offset, 8));
    out[1] = (int16_t)best;
}

void pz_features(const int16_t *window, int16_t *traces, int16_t *features) {
    /* Two traces, the first of four lags in a row, and whether swapped wires change the sign. */
    static const int16_t groups[][4] = PZ_GROUPS, peaks[][3] = PZ_ACTIVITY_PEAKS;
    /* A trace's source, and its filter's shift. */
    static const uint8_t derived[][2] = PZ_DERIVED;
    int16_t products[GROUP * PZ_COUNT(groups)];
    split(window, traces);
    for (int band = 0; band < BANDS; band++) {
        int16_t *trace = &traces[band * SIZE];
        int32_t level = pz_standardise(trace, trace, SIZE, 1, PZ_ACTIVITY_LIMIT);
        features[band] = (int16_t)(band ? level - features[0] : level);
    }
    for (int at = 0; at < PZ_COUNT(derived); at++) {
        derive(&traces[derived[at][0] * SIZE], derived[at][1], &traces[(BANDS + at) * SIZE]);
    }
    for (int at = 0; at < PZ_COUNT(products); at++) {
        const int16_t *group = groups[at / GROUP];
        int lag = group[2], skip = lag < 0 ? -lag : 0;
        int count = SIZE - skip - (int)pz_max(lag + GROUP - 1, 0);
        int32_t total = pz_dot(&traces[group[0] * SIZE + skip],
                               &traces[group[1] * SIZE + skip + lag + at % GROUP], count);
        products[at] = (int16_t)(pz_div(total, count) >> PZ_ACTIVITY_UNIT_BITS);
    }
    /* Times the polarity, a signed product is the same either way round. */
    int32_t sign = pz_clip(products[2] + products[GROUP + 2], 1 << PZ_ACTIVITY_POLARITY_BITS);
    for (int at = 0; at < PZ_FEATURES - FIRST_PRODUCT; at++) {
        int32_t product = products[at];
        features[FIRST_PRODUCT + at] =
            (int16_t)(groups[at / GROUP][3] ? product * sign >> PZ_ACTIVITY_POLARITY_BITS
                                            : product);
    }
    const int16_t *echoes = &products[PZ_COUNT(products) - PZ_ACTIVITY_ECHO_LAGS];
    for (int at = 0; at < PZ_COUNT(peaks); at++) {
        find_peak(echoes, peaks[at][0], peaks[at][1], peaks[at][2], &features[BANDS + 2 * at]);
    }
}
