/* Writes all that a node says of each window, in hexadecimal, a line a window. */
#include "piezosense.h"

void put_character(char character);
piezosense_node node;

static void put_bytes(const void *start, unsigned count) {
    for (const uint8_t *byte = (const uint8_t *)start; count--; byte++) {
        put_character("0123456789abcdef"[*byte >> 4]);
        put_character("0123456789abcdef"[*byte & 15]);
    }
}

#if defined(OPTIONAL_PARTS) && !PIEZOSENSE_PULSE
static piezosense_encryption encryption;

/* No cipher, but enough to compare two processors. */
static bool shuffle(const uint8_t in[16], uint8_t out[16]) {
    for (unsigned at = 0, total = 0; at < 32; at++) {
        out[at % 16] = (uint8_t)(total = total * 5 + in[at % 16]);
    }
    return true;
}

static bool accept(uint16_t counter) {
    return counter == 40001U;
}
#endif

void start(void) {
    piezosense_init(&node, 0xC0DE, 1);
#ifdef OPTIONAL_PARTS
    bool passed = piezosense_self_test(&node);
    put_bytes(&passed, 1);
#if !PIEZOSENSE_PULSE
    piezosense_encryption_begin(&encryption, (const uint8_t *)"abcdef", 40000U, shuffle, accept);
#endif
#endif
}

static void describe_optional_parts(void) {
#ifdef OPTIONAL_PARTS
    int16_t readings[2] = {0, 0};
#if !PIEZOSENSE_PULSE
    piezosense_encrypt(&encryption, &node);
    put_bytes(encryption.advert, sizeof encryption.advert);
#endif
#if !PIEZOSENSE_CALORIES
    readings[0] = (int16_t)piezosense_confidence(&node);
#endif
#if PIEZOSENSE_ACTIVITY || PIEZOSENSE_CALORIES
    readings[1] = (int16_t)piezosense_cadence(&node);
#endif
    put_bytes(readings, sizeof readings);
#endif
}

void describe(void) {
    put_bytes(&node.label, 2);
#if PIEZOSENSE_PULSE
    for (uint8_t slot = 0; slot < node.pulses; slot++) {
        int8_t tx_dbm = piezosense_pulse(&node, slot);
        put_bytes(node.advert, sizeof node.advert);
        put_bytes(&tx_dbm, 1);
    }
#else
    put_bytes(node.advert, sizeof node.advert);
#endif
#if PIEZOSENSE_ACTIVITY
    put_bytes(&node.steps, 4);
    put_bytes(node.state.features, sizeof node.state.features);
#elif PIEZOSENSE_SIGNAL || PIEZOSENSE_EVENT
    put_bytes(node.state.features, sizeof node.state.features);
#elif PIEZOSENSE_CAPACITOR
    put_bytes(&node.windows, 1);
#endif
    describe_optional_parts();
    put_character(';');
    put_character('\n');
#ifdef DRAINED_TO
    piezosense_drained(&node, DRAINED_TO);
#endif
}

#if defined(__AVR__)

#include <avr/interrupt.h>
#include <avr/pgmspace.h>
#include <avr/sleep.h>

typedef char int_has_16_bits[sizeof(int) == 2 ? 1 : -1];
static const int16_t samples[][PIEZOSENSE_INPUTS] PROGMEM = {
#include "samples.h"
};

/* Short lines, since the simulator prints a line at a time. */
void put_character(char character) {
    static uint8_t column;
    if (!(++column & 63)) {
        put_character('\n');
    }
    loop_until_bit_is_set(UCSR0A, UDRE0);
    UDR0 = character;
}

int main(void) {
    int16_t counts[PIEZOSENSE_INPUTS];
    UCSR0B = 1 << TXEN0;
    start();
    for (unsigned at = 0; at < sizeof samples / sizeof counts; at++) {
        memcpy_P(counts, samples[at], sizeof counts);
        if (piezosense_push(&node, counts)) {
            describe();
        }
    }
    cli();
    sleep_mode();
    return 0;
}

#elif __STDC_HOSTED__

#include <stdio.h>

void put_character(char character) {
    putchar(character);
}

int main(void) {
    int16_t counts[PIEZOSENSE_INPUTS];
    start();
    while (fread(counts, sizeof counts, 1, stdin)) {
        if (piezosense_push(&node, counts)) {
            describe();
        }
    }
    return 0;
}

#else

char text[4096];
unsigned length;

void put_character(char character) {
    text[length++] = character;
}

#endif
