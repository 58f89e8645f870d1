/*
 * Puts refused callers on record, so few times that they cannot fill the log: the first few of each
 * caller singly, and then one summary in each period. It never delays or bars anybody.
 */
#ifndef HTTP_AUTH_FAILURE_LOG_H
#define HTTP_AUTH_FAILURE_LOG_H

#include "store/write/access_log.h"

struct failures;

struct failure {
    const char *peer; /* HOST:PORT */
    const char *user; /* NULL for a stranger */
    const char *route;
    unsigned status;
    const char *cause;
};

NEVER_NULL struct failures *failures_start(const struct audit *audit, int64_t period);

/* Any thread may call these two. */
void failures_add(struct failures *failures, const struct failure *failure);
void failures_flush(struct failures *failures); /* ends the period now */

void failures_free(struct failures *failures); /* takes NULL */

#endif
