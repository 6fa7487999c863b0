#include "ictus/ictus.h"

const char *ictus_status_text(ictus_status status) {
    static const char *const texts[] = {
        "no error",
        "a required pointer is NULL",
        "the rate is not from 100 to 2048 Hz",
        "a frame needs 1 to 128 electrodes, and clip_low below clip_high",
        "a channel or a detector's run of channels is out of range",
        "a filter is missing, does not fit the rate, or could overflow",
        "a configuration needs 1 to 8 detectors",
        "a detector's setting or stored baseline is out of range",
        "the memory is too small",
        "the data is cut short or of an unknown version",
        "the block is cut short, or its checksum does not match",
        "the state was saved with another configuration",
    };
    return (unsigned)status < sizeof texts / sizeof texts[0] ? texts[status] : "unknown status";
}
