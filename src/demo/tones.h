/* Generates the demo's recordings: tones that take turns as two speakers would. */
#ifndef DEMO_TONES_H
#define DEMO_TONES_H

#include "demo/senders.h"

/*
 * Stores and logs both sides of the call, from `start` to the clock, if `data_dir` is set.
 * `outcome` is OUTCOME_RECORDED, OUTCOME_NO_MEDIA or OUTCOME_FAILED, which keeps only the first few
 * seconds.
 */
void tones_record(struct senders *senders, const char *agency, const struct demo_call *call,
                  int64_t start, const char *outcome);

#endif
