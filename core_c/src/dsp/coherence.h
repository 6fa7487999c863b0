/* The phase-slope index of every pair of channels, with its jackknife, one bin at a time. */
#ifndef ICTUS_COHERENCE_H
#define ICTUS_COHERENCE_H

#include "fft.h"

/* One channel, bin and segment. After the K segments stands an empty one, for "none left out". */
typedef struct {
    ictus_lanes value;   /* a complex pair; the K of them have an energy of about 2^28 to 2^30 */
    ictus_lanes gain_q9; /* 2^15 / sqrt(the energy of the others), capped at 64 */
} ictus_cell;

/* One pair of channels with one segment left out. Start it zeroed. */
typedef struct {
    ictus_lanes coherence_q14; /* a complex pair, of the bin before */
    ictus_lanes slope_q24;     /* the raw index so far */
} ictus_pair_sum;

/* Windows `bins` bins in place, which moves each down by one. Returns a value with the bit length
 * of the largest part, and of 15 at least. */
ictus_lanes ictus_window_bins(ictus_complex *first, size_t bins);

/* Stores one lane of those bins as complex pairs, `stride` apart. `bits` is that lane of the value
 * above. Returns the shift that the pairs share. */
uint8_t ictus_store_spectrum(int32_t *out, size_t stride, const ictus_complex *first, size_t bins,
                             unsigned lane, int32_t bits);

/* Fills one lane of cells[0..segments] from each segment's stored spectrum and shift. */
void ictus_fill_cells(ictus_cell *cells, unsigned lane, const int32_t *values,
                      const uint8_t *shifts, size_t segments);

/* Adds a bin from one lane of `from` to all lanes of each group of cells from `to` up to `end`.
 * Each group has segments + 1 sums. Returns their end. */
ictus_pair_sum *ictus_add_bin(ictus_pair_sum *sums, const ictus_cell *from, unsigned lane,
                              const ictus_cell *to, const ictus_cell *end, size_t segments);

/* Psi of one lane in Q8, capped at 4096. Zeroes that lane of the sums. */
int32_t ictus_take_psi(ictus_pair_sum *sums, unsigned lane, size_t segments);

#endif
