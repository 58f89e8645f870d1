/*
 * Records refused requests in the log, at a limited rate so that they cannot fill it: the first few
 * from each caller individually, and then one summary per period. It never delays or blocks a
 * caller.
 */
#ifndef HTTP_AUTH_FAILURE_LOG_H
#define HTTP_AUTH_FAILURE_LOG_H

#include "store/query/access_log_writer.h"

struct auth_failure_log;

struct auth_failure {
    const char *peer; /* HOST:PORT */
    const char *user; /* NULL if the caller is not known */
    const char *route;
    unsigned status;
    const char *cause;
};

NEVER_NULL struct auth_failure_log *
auth_failure_log_start(const struct access_logger *access_logger, int64_t period);

/* Any thread may call these two. */
void auth_failure_log_add(struct auth_failure_log *failure_log, const struct auth_failure *failure);
void auth_failure_log_flush(struct auth_failure_log *failure_log); /* ends the period now */

void auth_failure_log_free(struct auth_failure_log *failure_log); /* accepts NULL */

#endif
