/* Who is calling, and whether the route is for them. */
#ifndef HTTP_AUTH_H
#define HTTP_AUTH_H

#include "http/auth_context.h"
#include "http/request.h"

/* These say whether it is safe to serve. The first sets is_exposed; the second needs the lease. */
MUST_CHECK bool auth_check_settings(struct auth *gate, const struct net_address *address,
                                    struct error *err);
MUST_CHECK bool auth_check_users(const struct auth *gate, struct error *err);

enum {
    AUTH_PASS = 0,
    AUTH_CACHE_STALE = 1 /* the lease on the users has lapsed */
};

/*
 * Sets the request's caller, if it is known. Gives one of the above, or else the status to refuse
 * the request with, and sets `cause`.
 */
unsigned auth_check_request(struct http_request *request, struct error *cause);

/* After AUTH_CACHE_STALE: suspends the connection until auth_check_request can give another answer.
 */
void auth_await(struct http_request *request);

#endif
