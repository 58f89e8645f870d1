/* The demo's recording: tones that take turns as two speakers would. */
#ifndef DEMO_TONES_H
#define DEMO_TONES_H

#include "demo/senders.h"

/* Stores and logs both sides of the call, from `start` until now, if the stage has a data folder.
 */
void tones_record(struct senders *stage, const struct demo_call *call, int64_t start);

#endif
