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
#if PIEZOSENSE_ACTIVITY
    uint32_t steps; /* since init; it wraps at 2^24 */
#endif
    int16_t label;                           /* an index, or PIEZOSENSE_UNKNOWN */
    uint8_t advert[PIEZOSENSE_ADVERT_BYTES]; /* the whole advertising payload */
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

/* Take one sample: PIEZOSENSE_INPUTS values, in counts. True says that it ended a window, or for
 * an event model, an event. A count is an input's volts, less its entry in PIEZOSENSE_ZERO_VOLTS,
 * over PIEZOSENSE_VOLTS_PER_COUNT.
 */
bool piezosense_push(piezosense_node *node, const int16_t *counts);

/* A label in UTF-8. Any other index gives "unknown". */
const char *piezosense_label_name(int label);

/* Millivolts at the harvester, before any divider, as counts. */
int16_t piezosense_counts(int32_t millivolts);

#if PIEZOSENSE_EVENT
/* Say that the signal has ended. True says that this ended an event. */
bool piezosense_finish(piezosense_node *node);
#endif

#if PIEZOSENSE_READS_ONCE_A_WINDOW
/* After you have drained the capacitor yourself, start the window from this new reading. */
void piezosense_drained(piezosense_node *node, int16_t counts);
#endif

#if PIEZOSENSE_PULSE
/* Make `advert` the pulse of a slot, from 0 to `pulses` - 1. Gives the TX level for it, in dBm. */
int8_t piezosense_pulse(piezosense_node *node, uint8_t slot);
#endif

#ifdef __cplusplus
}
#endif
#endif
