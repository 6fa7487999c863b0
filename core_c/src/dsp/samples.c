#include "samples.h"

void ictus_fill(ictus_lanes *buffer, const ictus_lanes *value, size_t count) {
    for (size_t n = 0; n < count; n++) {
        buffer[n] = *value;
    }
}
