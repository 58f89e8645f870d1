/*
 * Fetches the certificates that a JWS names by URL. The sender chooses the URL, so only HTTPS to
 * the hosts of rest.x5u_hosts is tried, with no redirect and no proxy. One thread runs all the
 * transfers side by side.
 */
#ifndef REST_X5U_FETCH_H
#define REST_X5U_FETCH_H

#include "config/settings.h"
#include "util/buf.h"

struct x5u;

struct x5u *x5u_start(const struct settings *settings, struct error *err);

/* Receives the body, or NULL and the cause. Both are valid only during the call. */
typedef void x5u_done(void *arg, const struct buf *body, const char *failure);

/*
 * Calls `done` exactly once: immediately if the result is already known, and otherwise on the
 * fetching thread. Results are cached by URL and `thumbprint`, which may be NULL.
 */
void x5u_fetch(struct x5u *x5u, const char *url, const char *thumbprint, x5u_done *done, void *arg);

/* Stopping fails all pending and later fetches. Both functions accept NULL. */
void x5u_stop(struct x5u *x5u);
void x5u_free(struct x5u *x5u);

#endif
