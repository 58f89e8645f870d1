/* How a long job tells how far it has got. */
#ifndef STORE_SCAN_PROGRESS_H
#define STORE_SCAN_PROGRESS_H

#include <stdint.h>

/* Counts records. It is called by one thread at a time. */
typedef void progress_sink(int64_t done, int64_t total);

#endif
