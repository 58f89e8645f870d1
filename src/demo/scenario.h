/* The demo's script: a day of calls in Hong Kong. Only the streets are real. */
#ifndef DEMO_SCENARIO_H
#define DEMO_SCENARIO_H

#include "demo/senders.h"

/* Sends a test alarm, which creates no incident. */
void scenario_test_link(struct senders *senders);

/* Sends the whole day's events, timed so that the day ends now. */
void scenario_run(struct senders *senders);

#endif
