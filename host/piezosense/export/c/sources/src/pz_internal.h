/* Python's arithmetic, and what the library's files call in each other.
 *
 * An `int` may have 16 bits, so it holds only indexes, and the model's constants are all 32 bits
 * wide. A negative number is multiplied, never shifted left.
 */
#ifndef PZ_INTERNAL_H
#define PZ_INTERNAL_H

#include "piezosense.h"

/* C leaves this to the compiler. */
typedef char pz_right_shift_must_round_down[(INT32_C(-3) >> 1) == -2 ? 1 : -1];

#define PZ_COUNT(array) ((int)(sizeof(array) / sizeof((array)[0])))

static inline int32_t pz_min(int32_t a, int32_t b) {
    return a < b ? a : b;
}

static inline int32_t pz_max(int32_t a, int32_t b) {
    return a > b ? a : b;
}

static inline int32_t pz_abs(int32_t value) {
    return value < 0 ? -value : value;
}

static inline int32_t pz_clip(int32_t value, int32_t limit) {
    return pz_max(-limit, pz_min(value, limit));
}

/* Rounded down, where `/` rounds towards zero. The divisor is positive. */
static inline int32_t pz_div(int32_t value, int32_t divisor) {
    return (value < 0 ? value - divisor + 1 : value) / divisor;
}

static inline int32_t pz_dot(const int16_t *a, const int16_t *b, int count) {
    int32_t total = 0;
    for (const int16_t *end = a + count; a != end;) {
        total += (int32_t)*a++ * *b++;
    }
    return total;
}

static inline void pz_put16(uint8_t *bytes, uint32_t value) {
    bytes[0] = (uint8_t)value;
    bytes[1] = (uint8_t)(value >> 8);
}

static inline void pz_clear(void *start, unsigned bytes) {
    /* Volatile, or the loop may become a call of memset, which a bare chip lacks. */
    for (volatile unsigned char *byte = (unsigned char *)start; bytes; bytes--) {
        *byte++ = 0;
    }
}

static inline uint16_t pz_node_id(const piezosense_node *node) {
    return (uint16_t)(node->advert[PZ_AT_NODE_ID + 1] * 256U + node->advert[PZ_AT_NODE_ID]);
}

/* How many of the rising thresholds the value reaches. */
static inline int pz_rung(int32_t value, const int32_t *thresholds, int count) {
    int rung = 0;
    while (rung < count && value >= thresholds[rung]) {
        rung++;
    }
    return rung;
}

/* The window that this reading ends. False if the capacitor was full or flat. */
static inline bool pz_charge_gain(int32_t before, int32_t after, int32_t drain, int32_t full,
                                  int32_t *gain) {
    *gain = after - before + (after - before < -PZ_CAPACITOR_DISCHARGE_FALL ? drain : 0);
    bool flat = after < PZ_CAPACITOR_FLAT && *gain < PZ_CAPACITOR_LEAST_CHARGE;
    return before < full && after < full && !flat;
}

#if PZ_HUM_SPACING
int32_t pz_hum_filter(pz_hum *hum, int32_t sample);
#endif
void pz_harvest_restart(pz_harvest *meter, int32_t cap);
void pz_harvest_sample(pz_harvest *meter, int32_t cap);
void pz_beacon_note(piezosense_node *node);
void pz_beacon_publish(piezosense_node *node);
void pz_beacon_field(const piezosense_node *node, uint8_t *out, uint8_t header, uint32_t value);
int32_t pz_take_sample(piezosense_node *node, const int16_t *counts);
bool pz_estimate(piezosense_node *node, int32_t signal, int32_t length);
void pz_begin_pulses(piezosense_node *node, int32_t power, bool known);
/* Gives the steps that this sample adds. */
int32_t pz_count_steps(pz_steps *counter, int32_t signal, int32_t cap);
int32_t pz_standardise(const int16_t *values, int16_t *out, int count, int32_t sign, int32_t limit);
void pz_features(const int16_t *window, int16_t *traces, int16_t *features);
void pz_classify(piezosense_node *node);
void pz_add_sums(int16_t *features);
void pz_add_trees(const int16_t *features, int32_t *scores);
int pz_recognise(pz_state *state, int32_t start, int samples);
void pz_tally(const int16_t *features, uint8_t *votes);
int pz_forest(const int16_t *features);

#endif
