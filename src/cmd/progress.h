/* A line of progress on standard error, if that is a terminal. */
#ifndef CMD_PROGRESS_H
#define CMD_PROGRESS_H

#include <stdint.h>

void progress_show(int64_t done, int64_t total); /* a progress_sink */
void progress_clear(void);

#endif
