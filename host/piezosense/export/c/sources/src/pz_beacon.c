/* Fills in the BTHome advert. The twin of piezonode/radio/beacon.py. */
#include "pz_internal.h"

/* Count a window with the node's label, and leave it to the history of a later advert. */
void pz_beacon_note(piezosense_node *node) {
    pz_beacon *beacon = &node->state.beacon;
#if PIEZOSENSE_CALORIES
    beacon->calorie_sum = (uint16_t)(beacon->calorie_sum + node->calories);
#else
    static const uint8_t codes[] = PZ_LABEL_CODES;
    for (int age = PZ_COUNT(beacon->recent) - 1; age > 0; age--) {
        beacon->recent[age] = beacon->recent[age - 1];
    }
    beacon->recent[0] = node->label < 0 ? 0 : codes[node->label];
#endif
    beacon->windows++;
}

static uint32_t history(const pz_beacon *beacon) {
#if PIEZOSENSE_CALORIES
    return beacon->calorie_sum;
#else
    const uint8_t *recent = beacon->recent;
    uint32_t bits = 0;
    for (int age = 20 / PZ_HISTORY_BITS; age > 0; age--) {
        uint32_t code = recent[age];
        if (code >= PZ_PACKET_SAME_LABEL) {
            code = code == recent[0] ? PZ_PACKET_SAME_LABEL : 0;
        }
        bits = bits << PZ_HISTORY_BITS | code;
    }
    return bits;
#endif
}

/* Write a header, and after it the rotating field that it names. */
void pz_beacon_field(const piezosense_node *node, uint8_t *out, uint8_t header, uint32_t value) {
#if PZ_HARVEST
    if (header == PZ_ENERGY_HEADER) {
        value = node->state.harvest.total_uj >> PZ_PACKET_ENERGY_SHIFT;
    }
#endif
    if (node->state.failed_self_test) {
        value |= header == PZ_STATUS_HEADER ? PZ_BEACON_SELF_TEST_FAILED : 0;
        header |= PZ_PACKET_DEGRADED;
    }
    out[0] = header;
    pz_put16(out + PZ_AT_PAGE - PZ_AT_HEADER, value);
}

/* Make the advert of the window that was noted last. */
void pz_beacon_publish(piezosense_node *node) {
    static const uint8_t headers[] = PZ_PAGE_HEADERS;
    static const uint16_t pages[] = PZ_PAGE_VALUES;
    pz_beacon *beacon = &node->state.beacon;
    uint8_t *advert = node->advert;
    uint32_t earlier = history(beacon);
    uint16_t sequence = (uint16_t)(beacon->windows - 1U);
    advert[PZ_AT_LABEL] = beacon->recent[0];
    advert[PZ_AT_SEQUENCE_LOW] = (uint8_t)sequence;
    advert[PZ_AT_SEQUENCE_HIGH] = (uint8_t)(sequence >> 8);
    pz_put16(advert + PZ_AT_HISTORY, earlier);
    advert[PZ_AT_BOOT] = (uint8_t)((advert[PZ_AT_BOOT] & 0xF0U) | earlier >> 16);
    pz_beacon_field(node, advert + PZ_AT_HEADER, headers[beacon->turn], pages[beacon->turn]);
    beacon->turn = (uint8_t)((beacon->turn + 1U) % sizeof headers);
#if PIEZOSENSE_ACTIVITY || PIEZOSENSE_CALORIES
    pz_put16(advert + PZ_AT_STEPS, node->steps);
#endif
#if PZ_HARVEST
    const pz_harvest *meter = &node->state.harvest;
    int32_t scaled = (meter->smoothed >> PZ_HARVEST_SMOOTHING) * PZ_UNITS_FULL_SCALE_MV;
    int32_t cap_mv = (scaled + PZ_UNITS_FULL_SCALE_COUNTS / 2) / PZ_UNITS_FULL_SCALE_COUNTS;
    /* Zero is kept for a capacitor that is not wired. */
    pz_put16(advert + PZ_AT_CAP_MV, (uint32_t)pz_max(cap_mv, 1));
#endif
}
