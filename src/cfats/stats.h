/* The CFATS server's counters, for the health check and the metrics. */
#ifndef CFATS_STATS_H
#define CFATS_STATS_H

#include <stddef.h>
#include <stdint.h>

struct cfats_stats {
    size_t connections;
    size_t up;             /* of those, the ones that are open and not being closed */
    uint64_t refusals;     /* not-OK Acknowledges since the start */
    size_t spool_bytes;    /* of records that wait for the database */
    int64_t spooled_since; /* when the oldest of them arrived, or 0 */
};

#endif
