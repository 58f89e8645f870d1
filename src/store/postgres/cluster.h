/*
 * Runs and supervises the private PostgreSQL in DIR/postgres, which listens on a Unix socket only.
 */
#ifndef STORE_POSTGRES_CLUSTER_H
#define STORE_POSTGRES_CLUSTER_H

#include "util/error.h"

struct cluster;

struct cluster_options {
    const char *data_dir;
    const char *bin_dir;   /* has PostgreSQL's programs; NULL to look for them */
    bool follows_upgrades; /* it is restarted when those programs have been replaced */
};

/*
 * Creates the cluster if it is missing, starts it, waits until it accepts connections and writes
 * DIR/conninfo. It is restarted whenever it dies, and it ends with this process. The caller holds
 * the lock that store/data_folder.c keeps for it. Returns NULL on failure.
 */
struct cluster *cluster_start(struct cluster_options options, struct error *err);

/* The libpq connection string of its database. */
const char *cluster_conninfo(const struct cluster *cluster);

/* Shuts it down cleanly and frees it. Accepts NULL. */
void cluster_stop(struct cluster *cluster);

/* Whether this process is restarting its cluster after an upgrade, so that a wait will be short. */
bool cluster_is_restarting(void);

/* Whether a blocked SIGTERM or SIGINT is pending, which ends a long wait at startup. */
bool cluster_is_stop_pending(void);

#endif
