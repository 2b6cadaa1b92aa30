/* How sure the model is of the node's label. */
#include "pz_internal.h"

#if PIEZOSENSE_ACTIVITY && (PZ_LAYERS || PZ_BOOSTED)

/* 2^15 times the odds of a label against the best one. The best one's margin is its lead. */
static int32_t odds(int32_t margin) {
    /* In 256ths of a doubling: 369 is 256 / ln 2. */
    int32_t halvings = pz_max(-margin, 0) * 369 / PZ_ACTIVITY_STEPS_A_LOG_ODDS;
    int32_t part = halvings & 255;
    /* A parabola follows the curve within a doubling. */
    return (INT32_C(32768) - 64 * part - (part * (256 - part) * 11 >> 7)) >>
           pz_min(halvings >> 8, 16);
}

static int32_t percent(const piezosense_node *node) {
    const int16_t *margins = node->state.features + PZ_FEATURES + PZ_SUMS;
    int32_t total = 0;
    for (int label = 0; label < PIEZOSENSE_LABELS; label++) {
        total += odds(margins[label]);
    }
    return (100 * odds(margins[node->label]) + total / 2) / pz_max(total, 1);
}

#elif PIEZOSENSE_ACTIVITY

/* A lone tree gives no odds. */
static int32_t percent(const piezosense_node *node) {
    (void)node;
    return PIEZOSENSE_UNKNOWN;
}

#elif PIEZOSENSE_SIGNAL || PIEZOSENSE_EVENT

static int32_t percent(const piezosense_node *node) {
    return (200 * (int32_t)node->state.votes / PZ_TREES + 1) / 2;
}

#else

static int32_t percent(const piezosense_node *node) {
    static const int32_t thresholds[] = PZ_CONFIDENCE_THRESHOLDS;
    static const uint8_t percents[] = PZ_CONFIDENCE_PERCENTS;
    return percents[pz_rung(node->state.measured, thresholds, PZ_COUNT(percents) - 1)];
}

#endif

int piezosense_confidence(const piezosense_node *node) {
    return node->label < 0 ? PIEZOSENSE_UNKNOWN : (int)percent(node);
}
