/* The demo's routine traffic: a day of ordinary calls, for the call list and the reports. */
#ifndef DEMO_BUSY_DAY_H
#define DEMO_BUSY_DAY_H

#include "demo/senders.h"

/* Logs about 300 calls, spread over the 24 hours before the start of the run. */
void busy_day_run(struct senders *senders);

#endif
