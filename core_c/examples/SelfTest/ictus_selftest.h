#ifndef ICTUS_SELFTEST_H
#define ICTUS_SELFTEST_H

#ifdef __cplusplus
extern "C" {
#endif

/* Runs the exported configuration on a made-up signal. Returns 0 if this chip gives the desktop's
 * bits, -1 if ictus_init fails, and else the first second whose events differ. */
int ictus_selftest(void);

#ifdef __cplusplus
}
#endif
#endif
