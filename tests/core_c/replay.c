/* Runs one stream from standard input through the core, and writes its events.
 * The input is words: a count and the configuration, the frame width, then pieces. A piece is a
 * frame count and the frames, or a gap's length with the top bit set. */
#include <stdio.h>
#include <stdlib.h>

#include "host.h"

static void *take(size_t count, size_t size) {
    void *data = malloc(count * size);
    if (fread(data, size, count, stdin) != count) {
        exit(3);
    }
    return data;
}

int main(void) {
    uint32_t *count = take(1, 4);
    uint32_t *words = take(*count + 1, 4);
    int status = 0;
    host *core = host_open(words, *count, &status);
    if (core == NULL) {
        exit(4);
    }
    for (uint32_t piece = 0; fread(&piece, 4, 1, stdin) == 1;) {
        if (piece >> 31) {
            host_gap(core, piece & INT32_MAX);
        } else {
            int16_t *frames = take((size_t)piece * words[*count], 2);
            host_push(core, frames, piece);
            free(frames);
        }
    }
    host_flush(core);
    size_t bytes = 0;
    const void *events = host_take_events(core, &bytes);
    fwrite(events, 1, bytes, stdout);
    host_close(core);
    free(words);
    free(count);
    return 0;
}
