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

/* Gets the body, or NULL and the cause. They last only as long as the call. */
typedef void x5u_done(void *arg, const struct buf *body, const char *why_not);

/*
 * Calls `done` exactly once: at once if the answer is known, and otherwise on the fetching thread.
 * Under another `thumbprint`, which may be NULL, a URL is fetched afresh.
 */
void x5u_fetch(struct x5u *x5u, const char *url, const char *thumbprint, x5u_done *done, void *arg);

/* Fails what is waiting, and any later fetch. These two take NULL. */
void x5u_stop(struct x5u *x5u);
void x5u_free(struct x5u *x5u);

#endif
