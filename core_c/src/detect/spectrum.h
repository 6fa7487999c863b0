/* The third stage: once a second, the spectrum of the stream's last 2 s, for each detector that
 * has a `spectrum` hook. */
#ifndef ICTUS_SPECTRUM_H
#define ICTUS_SPECTRUM_H

#include "ictus/ictus.h"

/* As the stream lags, a segment is whole only after tick 0. It is transformed during this one. */
#define ICTUS_SPECTRUM_TICK 1U

/* Transforms the groups that are due, and moves their streams on by a second. */
void ictus_transform_due_groups(ictus *core);

#endif
