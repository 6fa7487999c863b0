#ifndef ADC_CALLBACK_H
#define ADC_CALLBACK_H

#include "ictus/ictus.h"

#ifdef __cplusplus
extern "C" {
#endif

ictus_status detector_start(void);
/* One sample of each electrode, in the order and scale that ictus_config.h gives. */
void detector_on_frame(const int16_t *samples);
void detector_poll(void);
void detector_on_alarm(const ictus_event *alarm);

#ifdef __cplusplus
}
#endif
#endif
