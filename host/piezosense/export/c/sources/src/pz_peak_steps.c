/* Counts steps with a fixed height and gap. The twin of piezonode/steps/peak_steps.py. */
#include "pz_internal.h"

int32_t pz_count_steps(pz_steps *counter, int32_t signal, int32_t cap) {
    (void)cap;
    if (!counter->started) {
        counter->bias = signal * (INT32_C(1) << PZ_PEAK_BIAS_SHIFT);
        counter->last = signal;
        counter->started = true;
    }
    int32_t bias = counter->bias >> PZ_PEAK_BIAS_SHIFT, last = counter->last;
    counter->bias += signal - bias;
    counter->wait = pz_max(counter->wait - 1, 0);
    bool peak = counter->rising && signal < last && last - bias > PZ_PEAK_HEIGHT && !counter->wait;
    if (signal != last) {
        counter->rising = signal > last;
        counter->last = signal;
    }
    if (!peak) {
        return 0;
    }
    counter->wait = PZ_PEAK_GAP;
    return PZ_PEAK_PER_PEAK;
}
