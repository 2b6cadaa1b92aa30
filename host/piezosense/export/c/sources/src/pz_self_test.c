/* Runs the model on its test vectors. `export` has worked out what each must give. */
#include "pz_internal.h"

/* As `fingerprint` in piezonode/channels/recogniser.py. */
static uint32_t with(uint32_t fingerprint, int32_t value) {
    return (fingerprint * 31 + (uint32_t)value) & UINT32_C(0xFFFFFF);
}

#if PIEZOSENSE_SIGNAL || PIEZOSENSE_EVENT || (PIEZOSENSE_PULSE && !PIEZOSENSE_READS_ONCE_A_WINDOW)
/* As `made_up_sample` there. */
static int16_t made_up_sample(int32_t place) {
    place &= 0x3FFF;
    return (int16_t)((place * place >> 2) % 2003 - 1000);
}
#endif

#if PIEZOSENSE_ACTIVITY || PIEZOSENSE_SIGNAL || PIEZOSENSE_EVENT

static uint32_t answer(piezosense_node *node, int vector) {
    pz_state *state = &node->state;
    uint32_t fingerprint = 0;
#if PIEZOSENSE_ACTIVITY
    static const int16_t windows[][PZ_WINDOW] = PZ_TEST_VECTORS;
    pz_features(windows[vector], state->traces, state->features);
    pz_classify(node);
#else
    (void)vector;
    for (int channel = 0; channel < PIEZOSENSE_INPUTS; channel++) {
        for (int32_t at = 0; at < PZ_LONGEST; at++) {
            state->rings[channel][at] = made_up_sample(channel * PZ_LONGEST + at);
        }
    }
    node->label = (int16_t)pz_recognise(state, 0, PZ_LONGEST);
#endif
    for (int at = 0; at < PZ_COUNT(state->features); at++) {
        fingerprint = with(fingerprint, state->features[at]);
    }
    return with(fingerprint, node->label);
}

#elif PIEZOSENSE_CALORIES

static uint32_t answer(piezosense_node *node, int vector) {
    static const int16_t windows[][PZ_TEST_LENGTH] = PZ_TEST_VECTORS;
    uint32_t fingerprint = 0;
    for (int at = 0; at < PZ_TEST_LENGTH; at++) {
        (void)pz_estimate(node, windows[vector][at], PZ_TEST_LENGTH);
    }
    for (int at = 0; at < PZ_COUNT(node->state.features); at++) {
        fingerprint = with(fingerprint, node->state.features[at]);
    }
    return with(fingerprint, (int32_t)node->calories);
}

#elif PIEZOSENSE_CAPACITOR

static uint32_t answer(piezosense_node *node, int vector) {
    static const int16_t readings[][2] = PZ_TEST_VECTORS;
    (void)piezosense_push(node, &readings[vector][0]);
    node->windows = 1;
    (void)piezosense_push(node, &readings[vector][1]);
    return with(0, node->label);
}

#else

static uint32_t answer(piezosense_node *node, int vector) {
    static const int32_t powers[] = PZ_TEST_VECTORS;
#if !PIEZOSENSE_READS_ONCE_A_WINDOW
    for (int32_t at = 0; !vector && at < PZ_WINDOW; at++) {
        int16_t sample = made_up_sample(at);
        (void)piezosense_push(node, &sample);
    }
#endif
    uint32_t fingerprint = with(0, node->state.measured);
    pz_begin_pulses(node, powers[vector], true);
    return with(with(fingerprint, node->label), node->tx_dbm);
}

#endif

bool piezosense_self_test(piezosense_node *node) {
    static const uint32_t answers[] = PZ_TEST_ANSWERS;
    uint16_t node_id = pz_node_id(node);
#if PIEZOSENSE_PULSE
    uint8_t boot = 0;
#else
    uint8_t boot = node->advert[PZ_AT_BOOT] >> 4;
#endif
    bool passed = true;
    for (int vector = 0; vector < PZ_COUNT(answers); vector++) {
        piezosense_init(node, node_id, boot);
        passed = answer(node, vector) == answers[vector] && passed;
    }
    piezosense_init(node, node_id, boot);
    node->state.failed_self_test = !passed;
    return passed;
}
