/* What a face that keeps connections open tells the one that reports the node's health. */
#ifndef CFATS_STATS_H
#define CFATS_STATS_H

#include <stddef.h>
#include <stdint.h>

struct cfats_stats {
    size_t connections;
    size_t up;             /* of those, the ones that are open and not being closed */
    uint64_t refusals;     /* negative answers given since the start */
    size_t spool_bytes;    /* of records that wait for the database */
    int64_t spooled_since; /* the instant when the oldest of them arrived, or 0 */
};

#endif
