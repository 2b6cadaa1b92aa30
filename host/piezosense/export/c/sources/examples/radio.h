/* Sends a node's adverts from an nRF52840, with Adafruit's nRF52 core or Seeed's copy of it. */
#include <Adafruit_LittleFS.h>
#include <InternalFileSystem.h>
#include <bluefruit.h>
#include <piezosense.h>

/* WITH NO KEY, ANYONE IN RANGE CAN READ WHAT THE WEARER DOES. Make one with `openssl rand -hex 16`,
 * and put its 32 digits here. Give each board its own, and a new one after you erase a board.
 */
const char KEY[] = "";
static_assert(sizeof KEY == 1 || sizeof KEY == 33, "KEY needs 32 hexadecimal digits.");
const bool ENCRYPTS = sizeof KEY > 1;
const char COUNTER_FILE[] = "/piezosense.counter";

piezosense_encryption encryption;
nrf_ecb_hal_data_t cipher;
bool radio_ready;

bool aes_block(const uint8_t in[16], uint8_t out[16]) {
    memcpy(cipher.cleartext, in, 16);
    bool done = sd_ecb_block_encrypt(&cipher) == NRF_SUCCESS;
    memcpy(out, cipher.ciphertext, 16);
    return done;
}

bool load_counter(uint16_t *counter) {
    Adafruit_LittleFS_Namespace::File file(InternalFS);
    bool done = file.open(COUNTER_FILE, Adafruit_LittleFS_Namespace::FILE_O_READ) &&
                file.read(counter, sizeof *counter) == sizeof *counter;
    file.close();
    return done;
}

bool store_counter(uint16_t counter) {
    Adafruit_LittleFS_Namespace::File file(InternalFS);
    bool done = file.open(COUNTER_FILE, Adafruit_LittleFS_Namespace::FILE_O_WRITE) &&
                file.seek(0) && file.write((uint8_t *)&counter, sizeof counter) == sizeof counter;
    /* This does the writing, and does not say whether it worked. */
    file.close();
    uint16_t stored = 0;
    return done && load_counter(&stored) && stored == counter;
}

bool start_encryption() {
    for (unsigned at = 0; 2 * at + 1 < sizeof KEY; at++) {
        char digits[] = {KEY[2 * at], KEY[2 * at + 1], 0}, *end;
        cipher.key[at] = (uint8_t)strtoul(digits, &end, 16);
        if (*end) {
            return false;
        }
    }
    uint16_t counter = 0;
    /* This formats a file system that is damaged, as by a power cut during a write. */
    if (!InternalFS.begin()) {
        return false;
    }
    if (!InternalFS.exists(COUNTER_FILE)) {
        while (sd_rand_application_vector_get((uint8_t *)&counter, sizeof counter) != NRF_SUCCESS) {
            delay(1);
        }
        counter >>= 1;
    } else if (!load_counter(&counter)) {
        return false;
    }
    ble_gap_addr_t own = Bluefruit.getAddr();
    uint8_t address[6];
    for (int at = 0; at < 6; at++) {
        address[at] = own.addr[5 - at];
    }
    /* If storage fails now, it is tried again for each advert. */
    piezosense_encryption_begin(&encryption, address, counter, aes_block, store_counter);
    return true;
}

void start_node(piezosense_node *node) {
    Bluefruit.autoConnLed(false);
    radio_ready = Bluefruit.begin() && (!ENCRYPTS || start_encryption());
    /* This needs the regulator's inductor on the board. Without one, remove the line. */
    sd_power_dcdc_mode_set(NRF_POWER_DCDC_ENABLE);
    Bluefruit.setTxPower(0);
    Bluefruit.Advertising.setType(BLE_GAP_ADV_TYPE_NONCONNECTABLE_NONSCANNABLE_UNDIRECTED);
    piezosense_init(node, ENCRYPTS ? PIEZOSENSE_ID_FROM_ADDRESS : (uint16_t)NRF_FICR->DEVICEID[0],
                    0);
    /* The adverts say if it fails. */
    piezosense_self_test(node);
}

/* The radio repeats the advert by itself until the next one. */
void advertise(const piezosense_node *node, uint32_t interval_ms) {
    if (!radio_ready || (ENCRYPTS && !piezosense_encrypt(&encryption, node))) {
        return;
    }
    /* In units of 0.625 ms, up to Bluetooth's limit. */
    uint16_t interval = (uint16_t)((interval_ms < 10240 ? interval_ms : 10240) * 8 / 5);
    Bluefruit.Advertising.stop();
    Bluefruit.Advertising.setData(ENCRYPTS ? encryption.advert : node->advert, sizeof node->advert);
    Bluefruit.Advertising.setInterval(interval, interval);
    Bluefruit.Advertising.start(0);
}
