/* The operators that may connect. With none listed, anyone may. */
#ifndef CFATS_OPERATORS_H
#define CFATS_OPERATORS_H

#include "config/settings.h"
#include "util/net.h"

struct cfats_roster;
struct cfats_member;

/* NULL if an id, an address or a range is bad. */
struct cfats_roster *cfats_roster_load(const struct settings *settings, struct error *err);
void cfats_roster_free(struct cfats_roster *roster);

bool cfats_roster_is_empty(const struct cfats_roster *roster);

/* Whether there are operators, each tied to its addresses. If not, says what is lacking. */
MUST_CHECK bool cfats_roster_is_closed(const struct cfats_roster *roster, struct error *err);

/* Whether no operator may connect from there. */
bool cfats_roster_is_stranger(const struct cfats_roster *roster, const struct net_address *peer);

/* The operator with this id, in any case, if it may connect from there. Else NULL. */
const struct cfats_member *cfats_roster_find(const struct cfats_roster *roster, const char *id,
                                             const struct net_address *peer);

const char *cfats_member_name(const struct cfats_member *member); /* may be NULL */

/* True too for an operator that was given no ranges. */
bool cfats_member_has_alarm(const struct cfats_member *member, int alarm_number);

#endif
