/* What is behind the handle of parts.h. It needs no C library. */
#include "parts.h"

#define FLASH_SECTOR_BYTES 4096
#define NEVER 1e300

struct parts {
    double knobs[PARTS_KNOBS];
    uint32_t draws;
    struct {
        uint8_t registers[24], frame[27];
        int is_powered, is_initialised, is_continuous, is_selected, is_stopping, is_pulsing;
        int has_played, opcode, place, last_place;
        double next_conversion, usable_at, reference_at, last_byte, deselected_at;
        double first_played, played_period, fed, artefact_uv;
    } chip;
    struct {
        int is_selected, may_write, opcode;
        uint32_t count, address;
        double busy_until;
        uint8_t page[256];
    } nor;
    double signal[PARTS_SIGNAL_FRAMES][8];
    uint32_t erases[PARTS_FLASH_BYTES / FLASH_SECTOR_BYTES];
    uint8_t flash[PARTS_FLASH_BYTES];
};

uint32_t parts_random(parts *self);
void chip_power_up(parts *self, double now);

static inline int refuse(parts *self, int answer) {
    self->knobs[PARTS_REFUSALS]++;
    return answer;
}
