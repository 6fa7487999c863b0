/* A libFuzzer target. The first byte chooses: a configuration that is then run, messages that get
 * a right checksum, or bytes straight from the line. Memory is exact, so that ASan sees any excess.
 */
#include <stdlib.h>
#include <string.h>

#include "../../core_c/src/link/framing.h"
#include "ictus/feature_vector.h"

#define MOST_BYTES 200000
#define MOST_SAMPLES 12000

static void ignore_event(void *user, const ictus_event *event) {
    (void)user;
    if (event->kind > ICTUS_BRIDGED) {
        abort();
    }
}

/* Full-scale square waves, whose period the input chooses. */
static void feed(ictus *core, const ictus_config *config, unsigned half_period) {
    int16_t *frames = malloc(sizeof *frames * 9 * config->electrode_count);
    for (unsigned n = 0; n * 9 * config->channel_count < MOST_SAMPLES && n < 500; n++) {
        for (unsigned at = 0; at < 9U * config->electrode_count; at++) {
            const unsigned frame = 9 * n + at / config->electrode_count;
            frames[at] = (frame / half_period + at % config->electrode_count) % 2 ? 32766 : -32767;
        }
        int16_t features[ICTUS_FEATURES];
        ictus_push(core, frames, 9);
        if (ictus_feature_vector(core, n % 3, n / 3 % 4, features) > ICTUS_FAULT) {
            abort();
        }
    }
    ictus_gap(core, 3);
    ictus_gap(core, 3000);
    free(frames);
}

/* Whatever a block with a right checksum holds must be safe too. */
static void restore_garbage(ictus *core, const uint8_t *data, size_t size) {
    const size_t bytes = ictus_saved_bytes(core);
    uint8_t *block = malloc(bytes);
    (void)ictus_save(core, block, bytes);
    for (size_t n = 8; n < bytes; n++) {
        block[n] = (uint8_t)(data[n % size] * 37U + n * data[size / 2]);
    }
    (void)ictus_put(block + bytes - 4, ictus_crc32(0, block, bytes - 4), 4);
    if (ictus_restore(core, block, bytes) != ICTUS_OK) {
        abort();
    }
    free(block);
}

static void run_configuration(const uint8_t *data, size_t size, unsigned half_period) {
    uint32_t *words = memcpy(malloc(size), data, size);
    ictus_decoded decoded;
    uint32_t bytes = 0;
    if (ictus_decode(&decoded, words, size / 4) == ICTUS_OK &&
        ictus_memory_bytes(&decoded.config, &bytes) == ICTUS_OK && bytes < MOST_BYTES) {
        ictus core;
        int32_t *memory = malloc(bytes);
        if (ictus_init(&core, &decoded.config, memory, bytes, ignore_event, NULL) != ICTUS_OK) {
            abort();
        }
        feed(&core, &decoded.config, half_period);
        restore_garbage(&core, data, size);
        feed(&core, &decoded.config, half_period);
        free(memory);
    }
    free(words);
}

static void discard(void *user, const uint8_t *bytes, size_t count) {
    (void)user;
    if (memchr(bytes, 0, count) != bytes + count - 1) {
        abort();
    }
}

static void pass_on(void *link, const uint8_t *bytes, size_t count) {
    ictus_link_receive(link, bytes, count);
}

static void run_link(const uint8_t *data, size_t size, int is_raw) {
    const ictus_link_port port = {"fuzz", 0, 0, 640, discard, NULL, ignore_event, NULL};
    ictus_link *link = malloc(sizeof *link);
    const ictus_link_port host = {"", 0, 0, 0, pass_on, NULL, NULL, link};
    int32_t *memory = malloc(8000);
    ictus_link_init(link, &port, memory, 8000);
    ictus_link_receive(link, data, is_raw ? size : 0);
    for (size_t at = 0; !is_raw && at < size && data[at] < size - at; at += 1U + data[at]) {
        uint8_t buffer[262];
        memcpy(buffer + 1, data + at + 1, data[at]);
        ictus_frame_send(&host, buffer, data[at]);
    }
    free(memory);
    free(link);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size > 1 && data[0] % 3 == 0) {
        run_configuration(data + 1, size - 1, 1U + data[0] / 3U);
    } else if (size > 1) {
        run_link(data + 1, size - 1, data[0] % 3 == 2);
    }
    return 0;
}
