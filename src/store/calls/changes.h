/* Computes rows of call_summary from other derived rows, and stores or compares them. */
#ifndef STORE_CALLS_CHANGES_H
#define STORE_CALLS_CHANGES_H

#include "event/calls/facts.h"
#include "store/db.h"

/* clang-format off */

#define CALL_RECORDS_FROM                                                                          \
    " event LEFT JOIN LATERAL (SELECT * FROM call_fact WHERE call_fact.seq = event.seq OFFSET 0)"  \
    " AS fact (fact_seq) ON true WHERE call_key IS NOT NULL AND NOT is_day_call(call_id)"          \
    " AND step IS DISTINCT FROM '" CALL_STEP_NO_CALL "'"

/* An id may have megabytes, and a batch holds thousands. */
#define CALL_CLIPPED(id) "left(" id ", 512) || CASE WHEN length(" id ") > 512 THEN '…' ELSE '' END"

/* Selects the records that belong to calls. Further conditions on `event` may follow. */
#define CALL_RECORDS                                                                               \
    "SELECT call_key, seq, time, left(type, 64), " CALL_CLIPPED("call_id") ", "                    \
    CALL_CLIPPED("incident_id") ", incident_key::text, " CALL_CLIPPED("agency_id") ","             \
    " CASE WHEN type = 'AdditionalAgency' THEN to_json(ARRAY("                                     \
    "   SELECT DISTINCT lower((" CALL_CLIPPED("added.agency_id") ") COLLATE \"C\")"                \
    "   FROM added_agency AS added WHERE added.seq = event.seq ORDER BY 1 LIMIT 100))::text END,"  \
    " has_words, step, medium, caller, caller_rank, address, agent, position, sip_request"         \
    " FROM" CALL_RECORDS_FROM

/* A member of the JSON that holds an instant. Scaling it whole would lose microseconds. */
#define CALL_INSTANT(member)                                                                       \
    "to_timestamp(" member " / 1000000) + " member " % 1000000 * interval '1 microsecond'"

/* Selects the rows that call_changes_add_value gives as $1, in the table's own form. */
#define CALL_CHANGES                                                                               \
    "SELECT call_key, " CALL_INSTANT("start") " AS start, "                                        \
    CALL_INSTANT("answered") " AS answered, " CALL_INSTANT("ended") " AS ended, "                  \
    CALL_OTHER_COLUMNS " FROM json_to_recordset($1::json) AS given ("                              \
    " call_key uuid, start bigint, answered bigint, ended bigint, answer_us bigint,"               \
    " duration_us bigint, has_recording boolean, transferred boolean, is_cut boolean,"             \
    " medium text, outcome text, agency text, agent text, position text, agencies text[],"         \
    " incident_keys uuid[], recording text, caller text, address text, words text, call_id text,"  \
    " incident_ids text[], basis bigint[])"

#define CALL_OTHER_COLUMNS                                                                         \
    "answer_us, duration_us, has_recording, transferred, is_cut, medium, outcome, agency, agent,"  \
    " position, agencies, incident_keys, recording, caller, address, words, call_id,"              \
    " incident_ids, basis"

/* clang-format on */

/* A zeroed struct has no changes. */
struct call_changes {
    struct buf rows;    /* JSON objects, separated by commas */
    struct buf removed; /* the keys of calls that have no row, likewise */
};

/*
 * Adds the row of each call that `sql` selects records of. It has the columns of CALL_RECORDS, in
 * the order of call_key. A row with nothing but a key stands for no record. Frees `params`.
 */
MUST_CHECK bool call_changes_compute(struct db *db, const char *sql, struct params *params,
                                     struct call_changes *changes);

void call_changes_add_value(struct params *params, const struct call_changes *changes);

/* Some connection must hold lock_calls() meanwhile. */
MUST_CHECK bool call_changes_store(struct db *db, const struct call_changes *changes);
void call_changes_free(struct call_changes *changes);

#endif
