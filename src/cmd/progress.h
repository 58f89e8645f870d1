/* A line of progress on standard error, if that is a terminal. */
#ifndef CMD_PROGRESS_H
#define CMD_PROGRESS_H

#include <stdint.h>

void meter_show(int64_t done, int64_t total); /* a progress_sink */
void meter_clear(void);

#endif
