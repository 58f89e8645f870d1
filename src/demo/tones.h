/* Generates the demo's recording: tones that take turns as two speakers would. */
#ifndef DEMO_TONES_H
#define DEMO_TONES_H

#include "demo/senders.h"

/* Stores and logs both sides of the call, from `start` to the clock, if `data_dir` is set. */
void tones_record(struct senders *senders, const struct demo_call *call, int64_t start);

#endif
