/* The features of version 0.1.0's models. The twin of piezonode/activity/features_v1.py. */
#include "pz_internal.h"

/* The first trace is as long as the window. The filtered ones follow it. */
static int16_t *trace_at(int16_t *traces, int index) {
    return index ? &traces[PZ_WINDOW + (index - 1) * PZ_TRACE_LENGTH] : traces;
}

/* Which way a window first leaves its mean. Turned to start upwards, it rounds one way only. */
static int32_t starting_sign(const int16_t *window) {
    int32_t total = 0;
    for (int at = 0; at < PZ_WINDOW; at++) {
        total += window[at];
    }
    for (int at = 0; at < pz_min(PZ_WINDOW, PZ_ACTIVITY_SLICE); at++) {
        if (window[at] * PZ_WINDOW != total) {
            return window[at] * PZ_WINDOW > total ? 1 : -1;
        }
    }
    return 1;
}

static void low_pass(const int16_t *source, int every, int shift, bool rectify, int16_t *out) {
    int32_t state = 0;
    for (int place = 0; place < PZ_TRACE_LENGTH; place++) {
        for (int taken = 0; taken < every; taken++, source++) {
            state += ((rectify ? pz_abs(*source) : *source) - state) >> shift;
        }
        out[place] = (int16_t)state;
    }
}

static int16_t mean_product(int16_t *traces, int first, int second, int lag) {
    int count = (int)(first || second ? PZ_TRACE_LENGTH : PZ_WINDOW) - lag;
    int32_t total = pz_dot(trace_at(traces, first), trace_at(traces, second) + lag, count);
    return (int16_t)(pz_div(total, count) >> PZ_ACTIVITY_UNIT_BITS);
}

void pz_features(const int16_t *window, int16_t *traces, int16_t *features) {
    /* The source, the shift, and whether it is rectified. */
    static const uint8_t filters[][3] = PZ_FILTERS;
    /* Two traces, the lag, and whether swapped wires change the sign. */
    static const uint8_t pairs[][4] = PZ_PRODUCTS;
    features[0] = (int16_t)pz_standardise(window, traces, PZ_WINDOW, starting_sign(window),
                                          PZ_ACTIVITY_SIGNAL_LIMIT);
    for (int at = 0; at < PZ_COUNT(filters); at++) {
        const uint8_t *filter = filters[at];
        int16_t *trace = trace_at(traces, at + 1);
        low_pass(trace_at(traces, filter[0]), filter[0] ? 1 : PZ_TRACE_STEP, filter[1], filter[2],
                 trace);
        features[at + 1] =
            (int16_t)pz_standardise(trace, trace, PZ_TRACE_LENGTH, 1, PZ_ACTIVITY_TRACE_LIMIT);
    }
    int16_t *products = features + 1 + PZ_COUNT(filters), *stride = products + PZ_COUNT(pairs);
    for (int at = 0; at < PZ_COUNT(pairs); at++) {
        products[at] = mean_product(traces, pairs[at][0], pairs[at][1], pairs[at][2]);
    }
    /* Times the polarity, a signed product is the same either way round. */
    int32_t sign = pz_clip(products[0] + products[1], PZ_ACTIVITY_SURE_POLARITY);
    for (int at = 0; at < PZ_COUNT(pairs); at++) {
        if (pairs[at][3]) {
            products[at] = (int16_t)pz_div(products[at] * sign, PZ_ACTIVITY_SURE_POLARITY);
        }
    }
    stride[1] = INT16_MIN;
    for (int lag = PZ_SHORTEST_STRIDE; lag <= PZ_LONGEST_STRIDE; lag++) {
        int16_t match = mean_product(traces, PZ_STRIDE_TRACE, PZ_STRIDE_TRACE, lag);
        if (match > stride[1]) {
            stride[0] = (int16_t)lag;
            stride[1] = match;
        }
    }
}
