/* A configuration as a list of words, the form in which a host sends it. */
#ifndef ICTUS_DECODE_H
#define ICTUS_DECODE_H

#include "ictus/ictus.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    ictus_config config;
    ictus_detector detectors[ICTUS_MAX_DETECTORS];
} ictus_decoded;

/* Points `out` into `words`, which must outlive it. This checks the layout only; ictus_init
 * checks the values. Calling it links every method. */
ictus_status ictus_decode(ictus_decoded *out, const uint32_t *words, size_t count);

#ifdef __cplusplus
}
#endif
#endif
