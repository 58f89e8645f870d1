/*
 * Puts refused callers on record, so few times that they cannot fill the log: the first few of each
 * caller singly, and then one summary in each period. It never delays or bars anybody.
 */
#ifndef HTTP_AUTH_FAILURE_LOG_H
#define HTTP_AUTH_FAILURE_LOG_H

#include "store/query/access_log.h"

struct auth_failure_log;

struct auth_failure {
    const char *peer; /* HOST:PORT */
    const char *user; /* NULL for a stranger */
    const char *route;
    unsigned status;
    const char *cause;
};

NEVER_NULL struct auth_failure_log *
auth_failure_log_start(const struct access_logger *access_logger, int64_t period);

/* Any thread may call these two. */
void auth_failure_log_add(struct auth_failure_log *failures, const struct auth_failure *failure);
void auth_failure_log_flush(struct auth_failure_log *failures); /* ends the period now */

void auth_failure_log_free(struct auth_failure_log *failures); /* takes NULL */

#endif
