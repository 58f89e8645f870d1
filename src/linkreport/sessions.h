/* Finds when each connection of a trail was up, and why that ended. */
#ifndef LINKREPORT_SESSIONS_H
#define LINKREPORT_SESSIONS_H

#include "store/query/cfats_trail.h"

enum outage_cause {
    OUTAGE_CLOSE,
    OUTAGE_TIMEOUT,
    OUTAGE_LOST,
    OUTAGE_REFUSED,
    OUTAGE_REPLACED,
    OUTAGE_SPOOL_FULL,
    OUTAGE_STOPPED,
    OUTAGE_KILLED,
    OUTAGE_SILENT,
    OUTAGE_CAUSES
};

struct outage_words {
    const char *kind; /* for programs */
    const char *sentence;
};

extern const struct outage_words outage_causes[OUTAGE_CAUSES];

/* A time for which one connection was up without a break. */
struct link_session {
    char *operator_id, *listener, *node;
    char *call_id;      /* the connection's */
    int64_t start, end; /* the end is INT64_MAX while it lasts */
    int64_t last_heard; /* the operator's last message, or 0 */
    enum outage_cause cause;
    char *reason; /* as it was logged, if that says more than the cause; or NULL */
};

/* Zero it, and set the first two members. */
struct link_sessions {
    int64_t now;
    int64_t max_silence; /* a working link has a record at least this often */
    struct link_session *items;
    size_t count;

    /* The connection that is being read. */
    struct link_session current;
    bool is_up, is_closed;
    int64_t last_record;
    int64_t overdue_since; /* 0 unless an Alive or an answer is overdue */
};

/* Takes the records in the order of cfats_trail_by_connection. */
void link_sessions_add(struct link_sessions *sessions, const struct trail_record *record);

/* Call it after the last record. */
void link_sessions_end_connection(struct link_sessions *sessions);

void link_sessions_free(struct link_sessions *sessions);

#endif
