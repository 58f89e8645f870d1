/* The configured alarm operators that may connect. If none is configured, anyone may. */
#ifndef CFATS_OPERATORS_H
#define CFATS_OPERATORS_H

#include "config/settings.h"
#include "util/net.h"

struct cfats_operators;
struct cfats_operator;

/* Returns NULL if an id, an address or a range is invalid. */
struct cfats_operators *cfats_operators_load(const struct settings *settings, struct error *err);
void cfats_operators_free(struct cfats_operators *operators);

bool cfats_operators_is_empty(const struct cfats_operators *operators);

/*
 * Whether there are operators and each is restricted to its addresses. If not, `err` says what is
 * missing.
 */
MUST_CHECK bool cfats_operators_is_closed(const struct cfats_operators *operators,
                                          struct error *err);

/* Whether no operator may connect from this address. */
bool cfats_operators_is_unknown_peer(const struct cfats_operators *operators,
                                     const struct net_address *peer);

/* Returns the operator with this id, ignoring case, if it may connect from `peer`, or NULL. */
const struct cfats_operator *cfats_operators_find(const struct cfats_operators *operators,
                                                  const char *id, const struct net_address *peer);

const char *cfats_operator_name(const struct cfats_operator *op); /* may be NULL */

/* Always true for an operator with no configured ranges. */
bool cfats_operator_has_alarm(const struct cfats_operator *op, int alarm_number);

#endif
