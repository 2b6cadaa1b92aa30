/* What the mocks of both platforms ask of the test: see `Board` in ../board.py. */
#include <stdint.h>
#include <string.h>

#ifdef __cplusplus
extern "C" {
#endif
int (*ask)(const char *what, int number, void *data);
void run_until(int64_t end_ms);
#ifdef __cplusplus
}
#endif

/* Least significant byte first, as both stacks give it. */
static const uint8_t OWN_ADDRESS[6] = {0x22, 0x11, 0x00, 0x38, 0xC1, 0xA4};

static inline int encrypt_block(const uint8_t *key, const uint8_t *in, uint8_t *out) {
    uint8_t both[32];
    memcpy(both, key, 16);
    memcpy(both + 16, in, 16);
    int error = ask("aes", 32, both);
    memcpy(out, both, 16);
    return error;
}
