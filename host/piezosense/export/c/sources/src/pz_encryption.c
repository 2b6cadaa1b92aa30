/* Encrypts a node's adverts. The twin of piezonode/radio/encryption.py and ccm.py. */
#include "pz_internal.h"

/* An encrypted advert has no packet id, so its fields come this much earlier. */
#define EARLIER (PZ_PACKET_PLAIN_BODY_AT - PZ_PACKET_SEALED_BODY_AT)
#define COUNTER_AT (PZ_PACKET_SEALED_BODY_AT + PZ_ENCRYPTION_BODY_BYTES)
#define TAG_AT (COUNTER_AT + 4)
#define BLOCK_BYTES 16

static void copy(uint8_t *to, const uint8_t *from, int count) {
    /* Volatile, or the loop may become a call of memcpy, which a bare chip lacks. */
    for (volatile int at = 0; at < count; at++) {
        to[at] = from[at];
    }
}

static void mix(uint8_t *to, const uint8_t *from, int count) {
    for (int at = 0; at < count; at++) {
        to[at] ^= from[at];
    }
}

/* A block of counters is stored before its first use, so no reset can bring it back. */
static bool claim_block(piezosense_encryption *encryption) {
    pz_sealer *sealer = &encryption->state;
    if (!sealer->claimed && sealer->block < PZ_ENCRYPTION_LAST_BLOCK &&
        sealer->store_counter((uint16_t)(sealer->block + 1U))) {
        sealer->block++;
        sealer->claimed = true;
    }
    return sealer->claimed;
}

bool piezosense_encryption_begin(piezosense_encryption *encryption, const uint8_t address[6],
                                 uint16_t stored_counter, piezosense_aes_block *aes_block,
                                 piezosense_store_counter *store_counter) {
    pz_clear(encryption, sizeof *encryption);
    pz_sealer *sealer = &encryption->state;
    copy(sealer->address, address, sizeof sealer->address);
    sealer->aes_block = aes_block;
    sealer->store_counter = store_counter;
    sealer->block = stored_counter;
    sealer->sequence = -1;
    return claim_block(encryption);
}

/* CCM's block is: flags | address | UUID and info byte | counter | a length or a block's number. */
static bool encrypt_nonce(const piezosense_encryption *encryption, uint8_t flags, uint8_t number,
                          uint8_t *out) {
    uint8_t nonce[BLOCK_BYTES];
    nonce[0] = flags;
    copy(nonce + 1, encryption->state.address, 6);
    copy(nonce + 7, encryption->advert + PZ_PACKET_SEALED_BODY_AT - 3, 3);
    copy(nonce + 10, encryption->advert + COUNTER_AT, 4);
    nonce[14] = 0;
    nonce[15] = number;
    return encryption->state.aes_block(nonce, out);
}

static bool seal(piezosense_encryption *encryption) {
    uint8_t *body = encryption->advert + PZ_PACKET_SEALED_BODY_AT;
    uint8_t block[BLOCK_BYTES], tag[BLOCK_BYTES];
    if (!encrypt_nonce(encryption, PZ_CCM_TAG_FLAGS, PZ_ENCRYPTION_BODY_BYTES, block)) {
        return false;
    }
    mix(block, body, PZ_ENCRYPTION_BODY_BYTES);
    if (!encryption->state.aes_block(block, tag) ||
        !encrypt_nonce(encryption, PZ_CCM_STREAM_FLAGS, 1, block)) {
        return false;
    }
    mix(body, block, PZ_ENCRYPTION_BODY_BYTES);
    if (!encrypt_nonce(encryption, PZ_CCM_STREAM_FLAGS, 0, block)) {
        return false;
    }
    mix(tag, block, PIEZOSENSE_ADVERT_BYTES - TAG_AT);
    copy(encryption->advert + TAG_AT, tag, PIEZOSENSE_ADVERT_BYTES - TAG_AT);
    return true;
}

/* The plain advert's objects, with the rotating fields of an encrypted node. */
static void write_body(piezosense_encryption *encryption, const piezosense_node *node) {
    static const uint8_t headers[] = PZ_SEALED_PAGE_HEADERS;
    static const uint16_t pages[] = PZ_SEALED_PAGE_VALUES;
    uint8_t *advert = encryption->advert, *header = advert + PZ_AT_HEADER - EARLIER;
    uint8_t turn = encryption->state.turn;
    copy(advert, node->advert, PZ_PACKET_KIND_AT);
    advert[PZ_PACKET_KIND_AT] = PZ_PACKET_ENCRYPTED;
    copy(advert + PZ_PACKET_SEALED_BODY_AT, node->advert + PZ_PACKET_PLAIN_BODY_AT,
         PZ_ENCRYPTION_BODY_BYTES);
    header[-1] = PZ_PACKET_SEALED_RAW_BYTES;
    bool is_id = headers[turn] == PZ_NODE_HEADER;
    pz_beacon_field(node, header, headers[turn], is_id ? pz_node_id(node) : pages[turn]);
    encryption->state.turn = (uint8_t)((turn + 1U) % sizeof headers);
}

bool piezosense_encrypt(piezosense_encryption *encryption, const piezosense_node *node) {
    pz_sealer *sealer = &encryption->state;
    bool is_new = false;
    for (int at = 0; at < PIEZOSENSE_ADVERT_BYTES; at++) {
        is_new = is_new || sealer->plain[at] != node->advert[at];
    }
    /* Or a caller in a loop would use up the counter in minutes. A blank advert has no header. */
    if (!is_new || !node->advert[PZ_AT_HEADER]) {
        return encryption->advert[0] != 0;
    }
    copy(sealer->plain, node->advert, PIEZOSENSE_ADVERT_BYTES);
    write_body(encryption, node);
    int32_t sequence =
        (int32_t)node->advert[PZ_AT_SEQUENCE_HIGH] * 256 + node->advert[PZ_AT_SEQUENCE_LOW];
    sealer->claimed = sealer->claimed && sequence > sealer->sequence;
    if (claim_block(encryption)) {
        sealer->sequence = sequence;
        pz_put16(encryption->advert + COUNTER_AT, (uint32_t)sequence);
        pz_put16(encryption->advert + COUNTER_AT + 2, sealer->block);
        if (seal(encryption)) {
            return true;
        }
    }
    pz_clear(encryption->advert, sizeof encryption->advert);
    return false;
}
