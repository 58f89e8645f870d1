/*
 * Keeps the problem "queries" set while any connection of a query pool fails, for a reason that is
 * not the client's. Internal to src/store.
 */
#ifndef STORE_QUERY_POOL_HEALTH_H
#define STORE_QUERY_POOL_HEALTH_H

#include "store/db.h"

/* The state of one connection, for its thread alone. */
struct pool_health {
    bool probes_always; /* and not only after a failure */
    bool is_failing;
    int64_t probe_at;      /* when pool_health_probe is due, on the monotonic clock */
    int64_t failing_until; /* a probe that succeeds before this does not end the problem */
};

struct pool_health pool_health_begin(bool probes_always);

/* Call this after each job. */
void pool_health_note(struct pool_health *health, struct db *db);

/* Tries what all queries need: a connection, the tables, PL/pgSQL and PostGIS. */
void pool_health_probe(struct pool_health *health, struct db *db);

void pool_health_end(struct pool_health *health);

#endif
