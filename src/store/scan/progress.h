/* The callback through which a long job reports its progress. */
#ifndef STORE_SCAN_PROGRESS_H
#define STORE_SCAN_PROGRESS_H

#include <stdint.h>

/* The counts are of records. It is called by one thread at a time. */
typedef void progress_sink(int64_t done, int64_t total);

#endif
