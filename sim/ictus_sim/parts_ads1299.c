/* The ADS1299 of SBAS499C, with START tied low. Section and table numbers are that document's.
 * Its noise and its decimation filter are left out, so a recording arrives as it is. */
#include "parts_state.h"

#define VREF_UV 4.5e6
#define OWN_OFFSET_UV 60.0 /* with the inputs shorted, or on the test signal */
#define REFERENCE_START_NS 150e6
#define OPEN_UV 1e7 /* where an input that nothing holds drifts to */

static const uint8_t at_reset[24] = {0,    0x96, 0xC0, 0x60, 0,    0x61, 0x61,
                                     0x61, 0x61, 0x61, 0x61, 0x61, 0x61, [0x14] = 0x0F};

static double clocks(const parts *self, double count) {
    return count * 1e9 / self->knobs[PARTS_CLOCK_HZ];
}

static int knob(const parts *self, enum parts_knob which) {
    return (int)self->knobs[which];
}

static int bit(const parts *self, int address, int place) {
    return self->chip.registers[address] >> place & 1;
}

static double period(const parts *self) {
    return clocks(self, 128 << (self->chip.registers[1] & 7));
}

static void reset(parts *self) {
    for (int n = 0; n < 24; n++) {
        const int is_absent = n >= 5 + knob(self, PARTS_INPUTS) && n <= 0x0C;
        self->chip.registers[n] = is_absent ? 0 : at_reset[n];
    }
    self->chip.registers[0] = (uint8_t)(0x3C + knob(self, PARTS_INPUTS) / 2 - 2);
    self->chip.is_continuous = 1;
    self->chip.reference_at = NEVER;
    self->chip.is_stopping = 2;
}

void chip_power_up(parts *self, double now) {
    reset(self);
    self->chip.is_powered = 1;
    self->chip.is_initialised = self->chip.is_selected = 0;
    self->chip.usable_at = now + clocks(self, 1 << 18); /* table 30 */
    if (!self->chip.has_played) {
        self->chip.next_conversion = NEVER;
    }
}

static int has_power(parts *self, double now) {
    if (knob(self, PARTS_STOPPED)) {
        self->chip.is_powered = 0;
    } else if (!self->chip.is_powered) {
        chip_power_up(self, now);
    }
    return self->chip.is_powered;
}

void chip_select(parts *self, double now, int on) {
    if (!has_power(self, now) || on == self->chip.is_selected) {
        return;
    }
    if (on ? now - self->chip.deselected_at < clocks(self, 2)
           : now - self->chip.last_byte < clocks(self, 4)) { /* 7.6 */
        (void)refuse(self, 0);
    }
    self->chip.is_selected = on;
    self->chip.deselected_at = now;
    self->chip.opcode = self->chip.place = 0;
}

static void write_register(parts *self, double now, int address, int value) {
    static const uint8_t fixed[24] = {[1] = 0x98, 0xE8, 0x60, 0x10, [0x15] = 0xDF, 0xFF, 0xF5};
    const int inputs = knob(self, PARTS_INPUTS);
    if (address == 0 || address == 0x12 || address == 0x13 || address > 0x17 ||
        (address >= 5 + inputs && address <= 0x0C) ||
        (address >= 0x0D && address <= 0x11 && value >> inputs) ||
        ((value ^ at_reset[address]) & fixed[address])) {
        (void)refuse(self, 0);
        return;
    }
    if (address == 3 && (value ^ self->chip.registers[3]) & 0x80) {
        self->chip.reference_at = value & 0x80 ? now + REFERENCE_START_NS : NEVER;
    }
    self->chip.registers[address] = (uint8_t)value;
    self->knobs[PARTS_BIASED] = self->chip.registers[0x0D] | self->chip.registers[0x0E];
}

static void command(parts *self, double now, int opcode) {
    const int is_reset = opcode == 0x06;
    if (opcode == 0) {
        return;
    }
    if (opcode == 0x11) {
        self->chip.is_continuous = 0;
    } else if (self->chip.is_continuous || (!self->chip.is_initialised && !is_reset)) {
        (void)refuse(self, 0); /* 9.5.3.7 and 11.1 */
    } else if (is_reset) {
        reset(self);
        self->chip.is_initialised = 1;
        self->chip.usable_at = now + clocks(self, 18);
    } else if (opcode == 0x08 && self->chip.is_stopping == 2) {
        self->chip.is_stopping = 0;
        self->chip.next_conversion = now + 4 * period(self) + clocks(self, 9); /* table 7 */
    } else if (opcode == 0x0A) {
        self->chip.is_stopping += self->chip.is_stopping == 0;
    } else if (opcode == 0x10) {
        self->chip.is_continuous = 1;
    } else if (opcode == 0x12 || opcode >> 5 == 1 || opcode >> 5 == 2) {
        self->chip.opcode = opcode;
        self->chip.place = 0;
    } else {
        (void)refuse(self, 0);
    }
}

static int shift_frame_out(parts *self) {
    const int place = self->chip.place++;
    return place < 3 + 3 * knob(self, PARTS_INPUTS) ? self->chip.frame[place] : 0;
}

static int access_registers(parts *self, double now, int byte) {
    const int place = self->chip.place++, address = (self->chip.opcode & 0x1F) + place - 1;
    const int is_write = self->chip.opcode >> 5 == 2;
    if (now - self->chip.last_byte < clocks(self, 4)) { /* 9.5.3.1 */
        self->chip.opcode = 0;
        return refuse(self, 0);
    }
    if (place == 0) {
        self->chip.last_place = (byte & 0x1F) + 1;
        return 0;
    }
    if (place == self->chip.last_place) {
        self->chip.opcode = 0;
    }
    if (is_write) {
        write_register(self, now, address, byte);
    }
    return !is_write && address < 24 ? self->chip.registers[address] : 0;
}

int chip_exchange(parts *self, double now, int byte) {
    int answer = 0;
    if (!has_power(self, now)) {
        return 0;
    }
    if (!self->chip.is_selected || now < self->chip.usable_at) {
        return refuse(self, 0);
    }
    if (self->chip.opcode != 0 && self->chip.opcode != 0x12) {
        answer = access_registers(self, now, byte);
    } else {
        answer = self->chip.opcode || self->chip.is_continuous ? shift_frame_out(self) : 0;
        command(self, now, byte);
    }
    self->chip.last_byte = now;
    if (self->knobs[PARTS_DAMAGE] > 0 &&
        parts_random(self) < self->knobs[PARTS_DAMAGE] * 4294967296.0) {
        answer ^= 1 << parts_random(self) % 8;
    }
    return answer;
}

void chip_feel_pulse(parts *self, double now, int on) {
    (void)now;
    self->chip.is_pulsing = on;
    if (on) {
        self->chip.artefact_uv = self->knobs[PARTS_ARTEFACT_UV];
    }
}

static int is_off(const parts *self, int input) {
    return knob(self, PARTS_LEADS_OFF) >> input & 1;
}

/* What the amplifier sees, if the switches lead to where the electrodes are (figure 18). */
static double from_electrodes(const parts *self, int input, const double *frame) {
    const int wiring = knob(self, PARTS_WIRING);
    const int srb1 = bit(self, 0x15, 5), srb2 = bit(self, 5 + input, 3);
    if (srb1 != (wiring == 0) || srb2 != (wiring == 1) || is_off(self, input) ||
        (wiring != 2 && is_off(self, 8))) {
        return OPEN_UV;
    }
    const double microvolts = frame[input] + self->chip.artefact_uv / (1 + input);
    return wiring == 1 ? -microvolts : microvolts;
}

static double from_test_signal(const parts *self, double now) {
    const int setting = self->chip.registers[2], speed = setting & 3;
    const double size = -VREF_UV / 2400 * (1 + (setting >> 2 & 1)) * (setting >> 4 & 1);
    const int64_t halves = (int64_t)(now / clocks(self, 1 << (20 - (speed & 1))));
    return OWN_OFFSET_UV + (speed == 3 || halves % 2 ? size : -size);
}

static int32_t code_of(const parts *self, double now, int input, const double *frame) {
    static const double gains[8] = {1, 2, 4, 6, 8, 12, 24, 0};
    const int setting = self->chip.registers[5 + input], source = setting & 7;
    if (setting & 0x80 || knob(self, PARTS_DEAD_INPUTS) >> input & 1) {
        return 0;
    }
    const double microvolts = now < self->chip.reference_at ? OPEN_UV
                              : source == 0                 ? from_electrodes(self, input, frame)
                              : source == 5                 ? from_test_signal(self, now)
                                                            : OWN_OFFSET_UV;
    const double code = microvolts * gains[setting >> 4 & 7] / VREF_UV * 8388608; /* 9.5.1 */
    return code >= 8388607 ? 8388607 : code <= -8388608 ? -8388608 : (int32_t)__builtin_rint(code);
}

/* A comparator can trip only where a current flows. Where none does, its bit means nothing. */
static uint32_t status_word(const parts *self) {
    const int wiring = knob(self, PARTS_WIRING), off = knob(self, PARTS_LEADS_OFF);
    const int reference = is_off(self, 8) ? 0xFF : 0;
    const int p = (wiring == 1 ? reference : off) | ~self->chip.registers[0x0F];
    const int n = (wiring == 0 ? reference : wiring == 1 ? off : 0) | ~self->chip.registers[0x10];
    return 0xC00000U | (bit(self, 0x17, 1) ? (uint32_t)((p & 0xFF) << 12 | (n & 0xFF) << 4) : 0);
}

static void put_word(uint8_t *at, uint32_t word) {
    at[0] = (uint8_t)(word >> 16);
    at[1] = (uint8_t)(word >> 8);
    at[2] = (uint8_t)word;
}

/* Once the signal plays, its time goes on whatever the chip does. Returns NULL for no frame. */
static const double *play(parts *self, double now, int is_converting) {
    static const double silence[8] = {0};
    int is_in_use = 0;
    for (int input = 0; input < knob(self, PARTS_INPUTS); input++) {
        const int setting = self->chip.registers[5 + input] & 0x87;
        is_in_use |= setting == 0 || (setting == 5 && (self->chip.registers[2] & 3) != 3);
    }
    if (!self->chip.has_played && is_converting && !self->chip.is_stopping && is_in_use) {
        self->chip.has_played = 1;
        self->chip.first_played = now;
        self->chip.played_period = period(self);
    }
    if (!self->chip.has_played) {
        return silence;
    }
    const double number =
        __builtin_rint((now - self->chip.first_played) / self->chip.played_period);
    const double *frame = self->signal[(int64_t)number % PARTS_SIGNAL_FRAMES];
    self->knobs[PARTS_PLAYED] = number + 1;
    for (int input = 0; input < 8; input++) {
        if (__builtin_isnan(frame[input])) {
            return 0;
        }
    }
    return number < self->chip.fed ? frame : 0;
}

double chip_next_conversion(const parts *self) {
    return self->chip.next_conversion;
}

int chip_convert(parts *self) {
    const double now = self->chip.next_conversion, step = period(self);
    const int is_converting = has_power(self, now) && self->chip.is_stopping < 2;
    const double *frame = play(self, now, is_converting);
    self->chip.next_conversion = now + step;
    self->chip.is_stopping += self->chip.is_stopping == 1; /* 9.5.3.6 */
    if (!self->chip.is_pulsing) {
        self->chip.artefact_uv /= 1 + step / 1e9 / self->knobs[PARTS_ARTEFACT_TAU_S];
    }
    if (!is_converting || frame == 0) {
        return 0;
    }
    self->chip.registers[knob(self, PARTS_UPSET)] ^= knob(self, PARTS_UPSET) ? 0x20 : 0;
    self->knobs[PARTS_UPSET] = 0;
    put_word(self->chip.frame, status_word(self));
    for (int input = 0; input < knob(self, PARTS_INPUTS); input++) {
        put_word(self->chip.frame + 3 + 3 * input, (uint32_t)code_of(self, now, input, frame));
    }
    if (self->knobs[PARTS_HIDDEN_EDGES] > 0) {
        self->knobs[PARTS_HIDDEN_EDGES]--;
        return 0;
    }
    return 1;
}
