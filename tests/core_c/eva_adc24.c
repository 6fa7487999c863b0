/* For Frama-C's Eva: the 24-bit stage on any words and arguments, by induction over its calls. */
#include "__fc_builtin.h"
#include "ictus/ictus.h"

#define MOST_OFFSET_Q6 (1 << 30)
/* Eva sees that the offset stays in range only if it takes ranges a slice at a time. */
#define OFFSET_SLICE (1 << 27)
#define WORD_SLICE (1U << 22)

static void step(ictus_adc24 adc, uint32_t word) {
    (void)ictus_adc24_sample(&adc, word, Frama_C_unsigned_char_interval(0, UINT8_MAX),
                             Frama_C_unsigned_char_interval(0, UINT8_MAX));
    //@ assert -MOST_OFFSET_Q6 <= adc.offset_q6 <= MOST_OFFSET_Q6;
}

int main(void) {
    ictus_adc24 adc = {Frama_C_interval(-MOST_OFFSET_Q6, MOST_OFFSET_Q6),
                       Frama_C_unsigned_int_interval(0, UINT32_MAX), 0};
    uint32_t word = 0;
    do {
        step(adc, Frama_C_unsigned_int_interval(word, word + WORD_SLICE - 1));
    } while ((word += WORD_SLICE) != 0);

    adc.primed = Frama_C_unsigned_char_interval(1, UINT8_MAX);
    for (int32_t least = -MOST_OFFSET_Q6; least < MOST_OFFSET_Q6; least += OFFSET_SLICE) {
        adc.offset_q6 = Frama_C_interval(least, least + OFFSET_SLICE);
        step(adc, Frama_C_unsigned_int_interval(0, UINT32_MAX));
    }
    Frama_C_show_each_end_reached();
    return 0;
}
