/* Every record of an incident, of a call, or of the CFATS link in a period, by event time. */
#ifndef STORE_TIMELINE_H
#define STORE_TIMELINE_H

#include "store/query/query.h"

enum timeline_kind {
    TIMELINE_INCIDENT, /* with those merged with it, and its calls' events that name no incident */
    TIMELINE_CALL,
    TIMELINE_OPERATOR, /* all that passed on connections where its Open was accepted, alarms too */
};

struct timeline_terms {
    enum timeline_kind kind;
    char *id;           /* for an operator, the ProviderId, or NULL for every connection */
    int64_t start, end; /* for an operator; both ends are included */
};

struct timeline_head {
    const char *name; /* the id as it was first logged; for an operator, as it was given */
    bool has_expired; /* records of it have expired; for an operator, they may have */
};

struct timeline_item {
    int64_t seq, time;
    const char *log_id;        /* NULL if even the leaf is missing */
    const struct entry *entry; /* NULL if the record cannot be read */
    const char *fault;         /* then, why not */
};

/* The functions must not use the connection. What they get lasts until they return. */
struct timeline_visitor {
    void (*begin)(void *arg, const struct timeline_head *head); /* once the read is on record */
    bool (*item)(void *arg, const struct timeline_item *item);  /* false gives the query up */
    void *arg;
};

/*
 * Makes one record of the read, by `viewer->means`. QUERY_UNKNOWN_ID and QUERY_EXPIRED (all of it
 * has) come with a cause, and before `begin`; an operator gets neither, and may have no items.
 * QUERY_UNAVAILABLE after `begin` means that the timeline is cut short, which the caller must say.
 */
enum query_result timeline_read(struct db *db, const struct viewer *viewer,
                                const struct timeline_terms *terms,
                                const struct timeline_visitor *visitor, struct error *err);

/* The records of expiry that removed part of a timeline, oldest first. Zeroed, it has none. */
struct expiry_mentions {
    struct expiry_mention {
        char *log_id;
        int64_t time;
    } * items;
    size_t count;
};

/* For a call or an incident that timeline_read has shown to the viewer. An operator has none. */
MUST_CHECK bool timeline_expiries(struct db *db, const struct timeline_terms *terms,
                                  struct expiry_mentions *out, struct error *err);
void timeline_expiries_free(struct expiry_mentions *mentions);

#endif
