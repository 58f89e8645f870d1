/* The demo's day in Hong Kong. The streets are real; the buildings and all that happens are not. */
#ifndef DEMO_SCENARIO_H
#define DEMO_SCENARIO_H

#include "demo/senders.h"

/* A test alarm, which makes no incident. */
void scenario_test_link(struct senders *stage);

/* Plays the day, which ends now. */
void scenario_run(struct senders *stage);

#endif
