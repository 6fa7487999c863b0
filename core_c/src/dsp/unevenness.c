#include "unevenness.h"

#include "octaves.h"
#include "real.h"

#define QUARTERS 4U
#define BENDS_IN_QUARTER 7U

/* A triangular mean of seven samples. Every fourth one makes a signal at 16 Hz. */
ICTUS_INLINE int32_t smoothed(const ictus_lanes *x, unsigned lane) {
    return (ICTUS_LANE(x[0], lane) + ICTUS_LANE(x[6], lane) +
            2 * (ICTUS_LANE(x[1], lane) + ICTUS_LANE(x[5], lane)) +
            3 * (ICTUS_LANE(x[2], lane) + ICTUS_LANE(x[4], lane)) + 4 * ICTUS_LANE(x[3], lane)) >>
           4;
}

int32_t ictus_unevenness(const ictus_lanes *segment, unsigned lane) {
    const ictus_lanes *x = segment + 8; /* the newest 123 samples are used */
    int32_t level = smoothed(x, lane);
    int32_t slope = level - smoothed(x - 4, lane);
    uint64_t squares = 0;
    int32_t octaves_q16 = 0;
    for (unsigned quarter = 0; quarter < QUARTERS; quarter++) {
        uint32_t size = 1; /* a second difference is < 2^25, so this stays < 2^28 */
        for (unsigned n = 0; n < BENDS_IN_QUARTER; n++) {
            x += 4;
            const int32_t next = smoothed(x, lane);
            const int32_t bend = next - level - slope;
            size += (uint32_t)(bend < 0 ? -bend : bend);
            slope = next - level;
            level = next;
        }
        squares += (uint64_t)size * size;
        octaves_q16 += ictus_octaves(ictus_real_from(size)) - ICTUS_OCTAVES_OF_ONE;
    }
    const int32_t mean_square_q16 =
        ictus_octaves(ictus_real_from(squares)) - ICTUS_OCTAVES_OF_ONE - 2 * ICTUS_OCTAVE;
    return mean_square_q16 - (octaves_q16 >> 1);
}
