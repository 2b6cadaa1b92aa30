/* One piezosense model as a node: push samples, and take labels and adverts.
 *
 * All state is in a `piezosense_node`, which is yours to place. piezosense_model.h gives the
 * model's labels, its inputs and its rate.
 */
#ifndef PIEZOSENSE_H
#define PIEZOSENSE_H

#include "pz_state.h"

#ifdef __cplusplus
extern "C" {
#endif

#define PIEZOSENSE_UNKNOWN (-1)

/* When `piezosense_push` returns true, the fields above `state` are those of the new window. */
typedef struct {
#if PIEZOSENSE_ACTIVITY || PIEZOSENSE_CALORIES
    uint32_t steps; /* since init; it wraps at 2^24 */
#endif
#if PIEZOSENSE_CALORIES
    uint16_t calories; /* over PIEZOSENSE_CALORIE_STEPS: watts, or an index, as README.md says */
#endif
    int16_t label;                           /* a label's constant, or unknown */
    uint8_t advert[PIEZOSENSE_ADVERT_BYTES]; /* the whole payload, NOT encrypted */
#if PIEZOSENSE_CAPACITOR
    uint8_t windows; /* until the next reading: 1, or more under the governor */
#elif PIEZOSENSE_EVENT
    bool advert_changed; /* by the last push, whatever it returned */
#elif PIEZOSENSE_PULSE
    uint8_t pulses; /* to send for this window: none if the label is unknown */
    int8_t tx_dbm;  /* the level that stands for this window's power */
#endif
    pz_state state;
} piezosense_node;

/* `node_id` tells nodes apart. `boot` counts restarts; with no storage for that, give 0. */
void piezosense_init(piezosense_node *node, uint16_t node_id, uint8_t boot);

/* Run the model on its test vectors, with the node as scratch space, and start the node again.
 * Call it just after `piezosense_init`. If it fails, the adverts say so, and no pulse is sent.
 */
bool piezosense_self_test(piezosense_node *node);

/* Take one sample: PIEZOSENSE_INPUTS values, in counts. True says that it ended a window, or for
 * an event model, an event. A count is an input's volts, less its entry in PIEZOSENSE_ZERO_VOLTS,
 * over PIEZOSENSE_VOLTS_PER_COUNT.
 */
bool piezosense_push(piezosense_node *node, const int16_t *counts);

/* A label in UTF-8. Any other index gives "unknown". */
const char *piezosense_label_name(int label);

/* Millivolts at the harvester, before any divider, as counts. */
int16_t piezosense_counts(int32_t millivolts);

#if !PIEZOSENSE_CALORIES
/* From 0 to 100: the chance that the model gives to `label` from the last window alone, or the
 * share of its trees that chose it. PIEZOSENSE_UNKNOWN with no label, or from a lone tree.
 */
int piezosense_confidence(const piezosense_node *node);
#endif

#if PIEZOSENSE_ACTIVITY || PIEZOSENSE_CALORIES
/* Steps a minute, or 0 at rest. PIEZOSENSE_UNKNOWN if the rate is too low to count steps. */
int piezosense_cadence(const piezosense_node *node);
#endif

#if PIEZOSENSE_EVENT
/* Say that the signal has ended. True says that this ended an event. */
bool piezosense_finish(piezosense_node *node);
#endif

#if PIEZOSENSE_READS_ONCE_A_WINDOW
/* To drain the capacitor as the Python firmware does: from START, read it until it is down to STOP,
 * up to MOST_READINGS times. Then let it settle, and read it once more.
 */
#define PIEZOSENSE_DRAIN_START_COUNTS PZ_CAPACITOR_START
#define PIEZOSENSE_DRAIN_STOP_COUNTS PZ_CAPACITOR_STOP
#define PIEZOSENSE_DRAIN_READ_EVERY_MS PZ_CAPACITOR_LOOK_EVERY_MS
#define PIEZOSENSE_DRAIN_MOST_READINGS PZ_CAPACITOR_MOST_LOOKS
#define PIEZOSENSE_DRAIN_SETTLE_MS PZ_CAPACITOR_SETTLE_MS

/* After you have drained the capacitor yourself, start the window from this new reading. */
void piezosense_drained(piezosense_node *node, int16_t counts);
#endif

#if PIEZOSENSE_PULSE
/* Make `advert` the pulse of a slot, from 0 to `pulses` - 1. Gives the TX level for it, in dBm. */
int8_t piezosense_pulse(piezosense_node *node, uint8_t slot);
#else
/* As a `node_id`, this lets a receiver name an encrypted node from its very first advert. */
#define PIEZOSENSE_ID_FROM_ADDRESS 0xFFFFU

/* Encrypt one block with AES-128 under your key. False if it failed. */
typedef bool piezosense_aes_block(const uint8_t in[16], uint8_t out[16]);

/* Keep this number through resets and power cuts. Give true only once it is safely stored. It is
 * called once a boot, once more every 65536 windows, and for each advert while it fails.
 */
typedef bool piezosense_store_counter(uint16_t counter);

typedef struct {
    uint8_t advert[PIEZOSENSE_ADVERT_BYTES]; /* to send in place of the node's own */
    pz_sealer state;
} piezosense_encryption;

/* `address` is the one that you advertise from, most significant byte first. `stored_counter` is
 * what `store_counter` last kept, or on a new board a random number under 32768. Each node of a
 * program needs its own key. False if nothing could be stored yet.
 */
bool piezosense_encryption_begin(piezosense_encryption *encryption, const uint8_t address[6],
                                 uint16_t stored_counter, piezosense_aes_block *aes_block,
                                 piezosense_store_counter *store_counter);

/* Encrypt the node's newest advert as BTHome does. False says to send nothing: the node has no
 * advert yet, a callback failed, or the counter is used up.
 */
bool piezosense_encrypt(piezosense_encryption *encryption, const piezosense_node *node);
#endif

#ifdef __cplusplus
}
#endif
#endif
