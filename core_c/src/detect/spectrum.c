#include "spectrum.h"

#include "method.h"

#define SEGMENT_SAMPLES (2 * ICTUS_STREAM_HZ)

static void transform(ictus *core, unsigned group) {
    const ictus_lanes *segment = ictus_segment(core, group);
    ictus_complex *spectrum = (ictus_complex *)ictus_scratch(core);
    ictus_fft(spectrum, segment, core->spectrum.bin_pairs);
    /* The mean of these samples covers a span that lies a little earlier than the input's.
     * This leaves the difference in bin 0, from where the window carries it to 0.5 Hz. */
    spectrum[0].re =
        ictus_mul_low(segment[0] - segment[SEGMENT_SAMPLES], core->spectrum.edge_q16) >> 2;
    for (unsigned n = 0; n < core->detectors.count; n++) {
        const ictus_job job = ictus_job_of(core, n);
        if (job.detector->method->spectrum != NULL) {
            job.detector->method->spectrum(&job, group, spectrum);
        }
    }
}

ICTUS_APART void ictus_transform_due_groups(ictus *core) {
    const uint32_t due = ictus_steps_due(core, core->input.groups);
    while (core->spectrum.groups_done < due) {
        const unsigned group = core->spectrum.groups_done++;
        if ((ictus_needs(core, group) & ICTUS_NEEDS_SPECTRUM) && core->clock.seconds >= 2) {
            transform(core, group);
        }
        if (ictus_needs(core, group) & ICTUS_NEEDS_STREAM) {
            ictus_slide(ictus_segment(core, group), ICTUS_STREAM_HZ, ICTUS_STREAM_KEPT);
        }
    }
}
