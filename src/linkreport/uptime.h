/* Adds up sessions into the uptime and the outages of each circuit and of each operator's pair. */
#ifndef LINKREPORT_UPTIME_H
#define LINKREPORT_UPTIME_H

#include "linkreport/sessions.h"

enum {
    OUTAGES_LISTED_MAX = 5000 /* in one report; the others are still counted */
};

struct link_outage {
    int64_t start, end; /* within the measured time */
    bool lasts;         /* the link was still down at its end */
    enum outage_cause cause;
    const struct link_session *after; /* the session whose end began it */
};

/* A circuit, or an operator's pair, which is up while any of its circuits is. */
struct link_uptime {
    const char *operator_id;
    const char *listener, *node; /* NULL for a pair */
    int64_t start, end;          /* the measured time, which may be empty */
    int64_t down;
    size_t outage_count;
    struct link_outage *outages; /* the first of them */
    size_t listed_count;
};

/* Zero it, and set the first two members. */
struct link_uptimes {
    int64_t start, end;
    struct link_uptime *items; /* the pairs, then the circuits */
    size_t count, pair_count;
    size_t listed_count;
};

/* The result points into `sessions`. */
void link_uptimes_measure(struct link_uptimes *uptimes, const struct link_sessions *sessions);
void link_uptimes_free(struct link_uptimes *uptimes);

/* The share of their measured time for which these links were up. Negative if there was none. */
double link_uptime_share(const struct link_uptime *links, size_t count);

#endif
