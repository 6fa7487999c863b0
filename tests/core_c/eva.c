/* For Frama-C's Eva: a preset on any int16 input, second after second without end, then a gap. */
#include "__fc_builtin.h"
#include "ictus/ictus.h"

#define PRESET_OF(rate) ictus_preset_##rate
#define PRESET(rate) PRESET_OF(rate)

static ictus core;
static int32_t memory[ICTUS_PRESET_WORDS(RATE)];
static int16_t frames[2 * RATE];

static void listen(void *user, const ictus_event *event) {
    if (event->kind == ICTUS_ALARM) {
        Frama_C_show_each_alarm_reached();
    }
}

int main(void) {
    if (ictus_init(&core, &PRESET(RATE), memory, sizeof memory, listen, NULL) != ICTUS_OK) {
        return 1;
    }
    Frama_C_make_unknown((char *)frames, sizeof frames);
    ictus_push(&core, frames, RATE);
    //@ loop unroll 0;
    while (Frama_C_nondet(0, 1)) {
        ictus_push(&core, frames, RATE);
    }
    ictus_gap(&core, Frama_C_unsigned_int_interval(1, UINT32_MAX));
    ictus_push(&core, frames, RATE);
    Frama_C_show_each_end_reached();
    return 0;
}
