/* What is behind the handle of host.h. */
#include "ictus/decode.h"
#include "ictus/feature_vector.h"

typedef struct {
    int16_t features[ICTUS_FEATURES], state;
} host_vector;

struct host {
    ictus core;
    ictus_decoded decoded;
    uint32_t *words;
    int32_t *memory;
    uint32_t memory_bytes;
    ictus_event *events;
    size_t count, capacity;
    const ictus_detector *vector_source; /* NULL unless its feature vectors are kept */
    host_vector *vectors;
    size_t vector_count, vector_capacity;
    int out_of_memory;
};

/* The core's listener. */
void host_collect(void *user, const ictus_event *event);
