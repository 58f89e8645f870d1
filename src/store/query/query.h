/*
 * The queries that all protocol front ends share. docs/reference/queries.md says what each one
 * means. Anything outside the viewer's agencies is reported as unknown, and content is returned
 * only after its access record is committed.
 */
#ifndef STORE_QUERY_H
#define STORE_QUERY_H

#include "render/conversation.h"
#include "store/query/access_log_writer.h"

struct db;

enum query_result {
    QUERY_DONE,
    QUERY_UNKNOWN_ID,  /* no event has that log, call or incident id */
    QUERY_UNAVAILABLE, /* the database failed during the query or its access record */
    QUERY_DAMAGED,     /* the record is there, but cannot be read */
    QUERY_EXPIRED,     /* its content has expired */
};

enum list {
    LIST_EVENTS_OF_CALL,
    LIST_EVENTS_OF_INCIDENT,
    LIST_CALLS_OF_INCIDENT,
    LIST_AGENCIES_OF_CALL,
    LIST_AGENCIES_OF_INCIDENT,
    LIST_CALLS_IN_RANGE,
    LIST_INCIDENTS_IN_RANGE,
    LIST_INCIDENTS_IN_AREA,
    LIST_INCIDENTS_IN_RANGE_AND_AREA,
    LIST_READS_OF_CALL, /* the log ids of access records */
    LIST_READS_OF_INCIDENT,
    LIST_READS_OF_OPERATOR,
    LIST_EVENTS_IN_RANGE, /* of `type`, if it is set; excludes access records */
    LIST_EVENTS_OF_INCIDENT_AND_CALL,
    LIST_AGENCIES,
    LIST_AGENCIES_OF_INCIDENT_AND_CALL,
    LIST_CALLS_OF_INCIDENT_IN_RANGE,
    LIST_CALLS_IN_RANGE_AND_AREA,
    LIST_CALLS_OF_INCIDENT_IN_RANGE_AND_AREA,
};

/* A list uses only the terms that its name mentions. */
struct query_terms {
    char *id;
    int64_t start, end;
    struct shape area;
    char *call_id; /* used when `id` is an incident id */
    const char *type;
};

/* For a range with an open end: before and after every time that an event can have. */
#define RANGE_FIRST (-800000 * DAY)
#define RANGE_LAST (3000000 * DAY)

/* Receives each id as it arrives. Returning false cancels the query. */
typedef bool query_sink(void *arg, const char *id);

enum query_result query_list(struct db *db, const struct viewer *viewer, enum list list,
                             const struct query_terms *terms, query_sink *sink, void *arg,
                             struct error *err);

/* On QUERY_DONE, sets the entry, which needs entry_free, and its number in the ledger. */
enum query_result query_entry(struct db *db, const struct viewer *viewer, const char *log_id,
                              struct entry *entry, int64_t *seq, struct error *err);

struct expiry_query {
    const char *id;
    bool is_call;  /* or else an incident */
    bool is_known; /* to the viewer, who if restricted must not learn of other agencies' calls */
};

/* Finds whether any of its records have expired. Returns QUERY_DONE or QUERY_UNAVAILABLE. */
enum query_result query_has_expired(struct db *db, const struct viewer *viewer,
                                    struct expiry_query query, bool *answer, struct error *err);

/* Returns QUERY_DONE for a known call, and sets `answer` if its conversation is not empty. */
enum query_result query_has_text(struct db *db, const struct viewer *viewer, const char *call_id,
                                 bool *answer, struct error *err);

/* Receives a record, or NULL and what is wrong with it. Returning false cancels the query. */
typedef bool query_entry_sink(void *arg, const char *log_id, const struct entry *entry,
                              const char *fault);

/* Passes the records to `sink` in the list's order, after their access records are committed. */
enum query_result query_entries(struct db *db, const struct viewer *viewer,
                                const struct strlist *log_ids, query_entry_sink *sink, void *arg,
                                struct error *err);

/* Writes a call's conversation as HTML. Nothing reaches the sink unless the call is known. */
enum query_result query_conversation(struct db *db, const struct viewer *viewer,
                                     const char *call_id, conversation_sink *sink, void *arg,
                                     struct error *err);

#endif
