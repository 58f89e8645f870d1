/* The private PostgreSQL's folder: making it, and getting it back after a crash. */
#ifndef STORE_POSTGRES_PGDATA_H
#define STORE_POSTGRES_PGDATA_H

#include "store/postgres/pgprocess.h"

#define PGDATA_ROLE "i3logger"
#define PGDATA_DATABASE "i3logger"
#define PGDATA_PORT "5432" /* only a part of the socket's name */
#define PGDATA_SOCKET ".s.PGSQL." PGDATA_PORT

/* Makes the cluster if it is missing, and tells `process` which programs and account it needs. */
MUST_CHECK bool pgdata_prepare(const char *path, struct pgprocess *process, struct error *err);

/*
 * Sees off what is left of an earlier server, and gives a locked descriptor of the folder for the
 * next one, or -1. Every process of a server inherits it, so the lock lasts exactly until the last
 * of them has ended. The caller closes its own copy.
 */
int pgdata_lock(const char *path, struct error *err);

/* Whether the server with this process id has said that it takes connections. */
bool pgdata_is_ready(const char *path, pid_t pid);

#endif
