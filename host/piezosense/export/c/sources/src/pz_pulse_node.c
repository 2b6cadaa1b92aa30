/* Turns each window's power into a TX level. The twin of piezonode/modes/pulse.py. */
#include "pz_internal.h"

void pz_begin_pulses(piezosense_node *node, int32_t power, bool known) {
    static const int32_t thresholds[] = PZ_THRESHOLDS, tx_thresholds[] = PZ_TX_THRESHOLDS;
    static const uint8_t classes[] = PZ_CLASSES;
    static const int8_t levels[] = PZ_TX_DBM;
    int rung = pz_rung(power, thresholds, PZ_COUNT(classes) - 1);
    node->label = (int16_t)(known ? classes[rung] : PIEZOSENSE_UNKNOWN);
    node->tx_dbm = levels[pz_rung(power, tx_thresholds, PZ_COUNT(levels) - 1)];
    /* A pulse has no flag with which to say that it is doubtful, and silence means unknown. */
    node->pulses = known && !node->state.failed_self_test ? PZ_SLOTS : 0;
    node->state.measured = power;
    pz_put16(node->advert + PZ_AT_WINDOW, node->state.windows++);
}

int8_t piezosense_pulse(piezosense_node *node, uint8_t slot) {
    bool reference = PZ_REFERENCES ? !(slot & 1) : false;
    node->advert[PZ_AT_SLOT] = (uint8_t)(reference ? slot | PZ_PULSE_REFERENCE : slot);
    return (int8_t)(reference ? PZ_REFERENCE_DBM : node->tx_dbm);
}

#if PIEZOSENSE_READS_ONCE_A_WINDOW

void piezosense_drained(piezosense_node *node, int16_t counts) {
    node->state.last_cap = (int16_t)pz_max(counts, 0);
}

bool piezosense_push(piezosense_node *node, const int16_t *counts) {
    int32_t cap = pz_max(counts[0], 0), gain = 0;
    bool ended = node->state.has_reading;
    if (ended) {
        bool known = pz_charge_gain(node->state.last_cap, cap, PZ_DRAIN, PZ_FULL, &gain);
        pz_begin_pulses(node, pz_max(gain, 1), known);
    }
    node->state.last_cap = (int16_t)cap;
    node->state.has_reading = true;
    return ended;
}

#else

/* The power is the window's variance. Each square is divided at once, so that no sum overflows. */
bool piezosense_push(piezosense_node *node, const int16_t *counts) {
    pz_state *meter = &node->state;
    int32_t sample = pz_clip(counts[0], PZ_UNITS_MAX_COUNTS);
#if PZ_HUM_SPACING
    sample = pz_hum_filter(&meter->hum, sample);
#endif
    if (!meter->filled) {
        meter->first = sample;
        meter->sum = meter->whole = meter->parts = 0;
    }
    int32_t swing = pz_clip(sample - meter->first, PZ_CAPACITOR_MAX_SWING);
    meter->sum += swing;
    meter->whole += swing * swing / PZ_WINDOW;
    meter->parts += swing * swing % PZ_WINDOW;
    if (++meter->filled < PZ_WINDOW) {
        return false;
    }
    meter->filled = 0;
    int32_t mean = pz_abs(meter->sum) / PZ_WINDOW, rest = pz_abs(meter->sum) % PZ_WINDOW;
    int32_t power = meter->whole - mean * mean + pz_div(meter->parts - 2 * mean * rest, PZ_WINDOW);
    pz_begin_pulses(node, pz_max(1, pz_min(power, PZ_CAPACITOR_MAX_POWER)), true);
    return true;
}

#endif
