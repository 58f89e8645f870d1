/* Creates the private PostgreSQL's data directory, and reclaims it after a crash. */
#ifndef STORE_POSTGRES_PGDATA_H
#define STORE_POSTGRES_PGDATA_H

#include "store/postgres/pgprocess.h"

#define PGDATA_ROLE "i3logger"
#define PGDATA_DATABASE "i3logger"
#define PGDATA_PORT "5432" /* only a part of the socket's name */
#define PGDATA_SOCKET ".s.PGSQL." PGDATA_PORT

/*
 * Creates the cluster if it is missing. Sets the account in `process`, and its programs unless it
 * names them already.
 */
MUST_CHECK bool pgdata_prepare(const char *path, struct pgprocess *process, struct error *err);

/* Fails unless the server program of `process` runs, and is of the cluster's major version. */
MUST_CHECK bool pgdata_check_version(const char *path, const struct pgprocess *process,
                                     struct error *err);

/*
 * Ends any leftover processes of an earlier server, and returns a locked descriptor of the folder
 * for the next one, or -1. Every process of a server inherits it, so the lock lasts exactly until
 * the last of them has ended. The caller closes its own copy.
 */
int pgdata_lock(const char *path, struct error *err);

/* Whether the server with this process id has reported that it accepts connections. */
bool pgdata_is_ready(const char *path, pid_t pid);

#endif
