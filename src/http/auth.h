/* Who is calling, and whether the route is for them. */
#ifndef HTTP_AUTH_H
#define HTTP_AUTH_H

#include "http/request.h"

struct gate {
    const struct settings *settings;
    bool is_exposed; /* other machines can reach the service, so it is never open */
    struct lease *lease;
    const struct audit *audit;
    struct failures *failures;
};

/* These say whether it is safe to serve. The first sets is_exposed; the second needs the lease. */
MUST_CHECK bool gate_check_settings(struct gate *gate, const struct net_address *address,
                                    struct error *err);
MUST_CHECK bool gate_check_users(const struct gate *gate, struct error *err);

enum {
    GATE_PASS = 0,
    GATE_UNSURE = 1 /* the lease on the users has lapsed */
};

/*
 * Sets the request's caller, if it is known. Gives one of the above, or else the status to refuse
 * the request with, and sets `cause`.
 */
unsigned gate_judge(struct http_request *request, struct error *cause);

/* After GATE_UNSURE: suspends the connection until gate_judge can give another answer. */
void gate_await(struct http_request *request);

#endif
