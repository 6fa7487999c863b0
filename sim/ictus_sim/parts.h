/* Models of the chips around a wearable's processor: an ADS1299 and a serial NOR flash. They are
 * written from the data sheets, and share nothing with the drivers. The same code runs in this
 * process for sim://, and as WebAssembly beside rp2040js. Times are nanoseconds. */
#pragma once

#include <stdint.h>

typedef struct parts parts;

/* What can be set, and read back. */
enum parts_knob {
    PARTS_INPUTS,       /* 4, 6 or 8 */
    PARTS_WIRING,       /* where the electrodes are: 0 P and SRB1, 1 N and SRB2, 2 P and N */
    PARTS_LEADS_OFF,    /* a bit for each input; bit 8 is the shared reference */
    PARTS_DEAD_INPUTS,  /* a bit for each input that converts nothing */
    PARTS_STOPPED,      /* 1: the chip has no power */
    PARTS_UPSET,        /* the address of a register to corrupt once, or 0 */
    PARTS_HIDDEN_EDGES, /* so many falls of DRDY will not reach the processor */
    PARTS_DAMAGE,       /* the share of bytes from the chip with a flipped bit */
    PARTS_CLOCK_HZ,
    PARTS_ARTEFACT_UV,    /* on the first input during a pulse, and less on the others */
    PARTS_ARTEFACT_TAU_S, /* the time constant of its decay */
    PARTS_ERASE_MS,
    PARTS_FLASH_WORN,   /* 1: the flash takes no more data */
    PARTS_BYTES_TO_CUT, /* the power goes during this byte of programming; an erase counts 8 */
    PARTS_SEED,
    /* These count, or report. */
    PARTS_POWER_CUT,
    PARTS_REFUSALS, /* commands that a chip ignored, and timing that it does not allow */
    PARTS_PLAYED,   /* frames of the signal whose time has passed */
    PARTS_BIASED,   /* the inputs that drive the bias */
    PARTS_BYTES_WRITTEN,
    PARTS_KNOBS
};

enum parts_size { PARTS_FLASH_BYTES = 2097152, PARTS_SIGNAL_FRAMES = 16384 };

uint32_t parts_bytes(void);
/* `self` is zeroed memory of that size. The flash starts erased. */
void parts_begin(parts *self);
void parts_power_up(parts *self, double now);
double *parts_knobs(parts *self);
uint8_t *parts_flash(parts *self);
uint32_t *parts_erases(parts *self); /* for each sector */

/* A ring of frames of 8 inputs, in microvolts. Frame 0 is the chip's first from the electrodes.
 * It gives no frame for one with a NaN, or from number `fed` on. */
double *parts_signal(parts *self);
void parts_feed(parts *self, double fed);

void chip_select(parts *self, double now, int on);
int chip_exchange(parts *self, double now, int byte); /* `now` is the byte's end */
double chip_next_conversion(const parts *self);
int chip_convert(parts *self); /* at that time; returns 1 if DRDY falls */
void chip_feel_pulse(parts *self, double now, int on);

void flash_select(parts *self, double now, int on);
int flash_peek(const parts *self, double now); /* what the next exchange will answer */
int flash_exchange(parts *self, double now, int byte);
