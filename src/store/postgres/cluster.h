/* The private PostgreSQL in DIR/postgres, which listens on a Unix socket only. */
#ifndef STORE_POSTGRES_CLUSTER_H
#define STORE_POSTGRES_CLUSTER_H

#include "util/error.h"

struct cluster;

/*
 * Makes the cluster if it is missing, starts it, waits until it takes connections and writes
 * DIR/conninfo. It is started again whenever it dies, and it ends with this process. The caller
 * holds the lock that folder.c keeps for it. NULL on failure.
 */
struct cluster *cluster_start(const char *data_dir, struct error *err);

/* The libpq connection string of its database. */
const char *cluster_conninfo(const struct cluster *cluster);

/* Shuts it down cleanly and frees it. Takes NULL. */
void cluster_stop(struct cluster *cluster);

/* Whether SIGTERM or SIGINT has come while it was blocked, which ends a long wait at the start. */
bool cluster_is_told_to_end(void);

#endif
