/* What is behind the handle of host.h. */
#include "ictus/decode.h"

struct host {
    ictus core;
    ictus_decoded decoded;
    uint32_t *words;
    int32_t *memory;
    uint32_t memory_bytes;
    ictus_event *events;
    size_t count, capacity;
    int out_of_memory;
};

/* The core's listener. */
void host_collect(void *user, const ictus_event *event);
