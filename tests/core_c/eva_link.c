/* For Frama-C's Eva: the link's framing on any bytes, and its decoder on any words. */
#include "../../core_c/src/link/framing.h"
#include "__fc_builtin.h"

#define LONGEST_REPLY 141U
#define EACH_COUNT_UP_TO 32U

static uint32_t words[4096];

static void take_any_bytes(void) {
    static ictus_link_frame incoming;
    Frama_C_make_unknown((char *)incoming.data.bytes, sizeof incoming.data.bytes);
    //@ loop unroll 0; loop widen_hints incoming, 270;
    while (Frama_C_nondet(0, 1)) {
        const size_t length = ictus_frame_take(&incoming, Frama_C_unsigned_char_interval(0, 255));
        //@ assert length <= sizeof(incoming.data.bytes);
        if (length > 0) {
            Frama_C_show_each_frame_reached();
        }
    }
}

static void send(void *user, const uint8_t *bytes, size_t count) {
    //@ assert \valid_read(bytes + (0 .. count - 1));
    Frama_C_show_each_send_reached();
}

/* Here and below, the data end where the array does, so that any access past them is an alarm. */
static void send_any_reply(size_t length) {
    static const ictus_link_port port = {.send = send};
    uint8_t buffer[1 + LONGEST_REPLY + 5];
    Frama_C_make_unknown((char *)buffer, sizeof buffer);
    ictus_frame_send(&port, buffer + LONGEST_REPLY - length, length);
}

static void decode_any_words(size_t count) {
    ictus_decoded decoded;
    if (ictus_decode(&decoded, words + sizeof words / 4 - count, count) == ICTUS_OK) {
        Frama_C_show_each_decode_reached();
    }
}

int main(void) {
    take_any_bytes();
    send_any_reply(1);
    send_any_reply(LONGEST_REPLY);
    Frama_C_make_unknown((char *)words, sizeof words);
    for (size_t count = 0; count <= sizeof words / 4;
         count += count < EACH_COUNT_UP_TO ? 1 : count) {
        decode_any_words(count);
    }
    Frama_C_show_each_end_reached();
    return 0;
}
