/* What every kind of node has. */
#include "pz_internal.h"

void piezosense_init(piezosense_node *node, uint16_t node_id, uint8_t boot) {
    static const uint8_t advert[] = PZ_ADVERT;
    pz_clear(node, sizeof *node);
    for (int at = 0; at < PZ_COUNT(advert); at++) {
        node->advert[at] = advert[at];
    }
    node->label = PIEZOSENSE_UNKNOWN;
    pz_put16(node->advert + PZ_AT_NODE_ID, node_id);
#if PIEZOSENSE_PULSE
    (void)boot;
#else
    node->advert[PZ_AT_BOOT] = (uint8_t)(boot << 4);
#endif
}

const char *piezosense_label_name(int label) {
    static const char names[][PZ_NAME_BYTES] = PZ_NAMES;
    unsigned row = (unsigned)label + 1U;
    return names[row < sizeof names / sizeof names[0] ? row : 0];
}

int16_t piezosense_counts(int32_t millivolts) {
    int32_t scaled = pz_clip(millivolts, PZ_MOST_MV) * PZ_SCALE_COUNTS;
    int32_t counts = pz_div(scaled + PZ_SCALE_MV / 2, PZ_SCALE_MV);
    return (int16_t)pz_clip(counts, PZ_UNITS_MAX_COUNTS);
}
