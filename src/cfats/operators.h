/* The operators that may connect. With none listed, anyone may. */
#ifndef CFATS_OPERATORS_H
#define CFATS_OPERATORS_H

#include "config/settings.h"
#include "util/net.h"

struct cfats_operators;
struct cfats_operator;

/* NULL if an id, an address or a range is bad. */
struct cfats_operators *cfats_operators_load(const struct settings *settings, struct error *err);
void cfats_operators_free(struct cfats_operators *operators);

bool cfats_operators_is_empty(const struct cfats_operators *operators);

/* Whether there are operators, each tied to its addresses. If not, says what is lacking. */
MUST_CHECK bool cfats_operators_is_closed(const struct cfats_operators *operators,
                                          struct error *err);

/* Whether no operator may connect from there. */
bool cfats_operators_is_unknown_peer(const struct cfats_operators *operators,
                                     const struct net_address *peer);

/* The operator with this id, in any case, if it may connect from there. Else NULL. */
const struct cfats_operator *cfats_operators_find(const struct cfats_operators *operators,
                                                  const char *id, const struct net_address *peer);

const char *cfats_operator_name(const struct cfats_operator *op); /* may be NULL */

/* True too for an operator that was given no ranges. */
bool cfats_operator_has_alarm(const struct cfats_operator *op, int alarm_number);

#endif
