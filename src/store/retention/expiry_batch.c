#include "store/retention/expiry_batch.h"

#include <inttypes.h>

#include "event/recording_info.h"
#include "store/ngram/index.h"
#include "store/tables/rows.h"

struct record_keys {
    bool has_call, has_incident;
    struct id_key call, incident;
};

struct candidate {
    int64_t seq, arrived;
    struct record_keys own;
    struct record_keys read; /* for the record of a read, which is held with what was read */
    struct record_keys merged;
    bool starts_recording;
    struct id_key recording;
};

/* clang-format off */

/* Each of these gives those of the records $1 that must stay, for the cutoff $2. */
#define HELD "held AS MATERIALIZED (SELECT * FROM held_before(9223372036854775807))"

#define KIN_STAYS                                                                                  \
    "((SELECT arrived FROM leaf WHERE leaf.seq = kin.seq) >= $2"                                   \
    " OR (true, kin.call_key) IN (SELECT is_call, key FROM held)"                                  \
    " OR (false, kin.incident_key) IN (SELECT is_call, key FROM held))"

/* An alarm, its repeats and all their answers go together, or the feed would misstate the rest. */
static const char alarms_sql[] =
    "WITH " HELD " SELECT seq FROM alarm AS own WHERE seq = ANY ($1::bigint[]) AND EXISTS ("
    "  SELECT FROM event AS kin WHERE seq = ANY (ARRAY("
    "    SELECT seq FROM alarm WHERE alarm_id = ANY (own.alarm_id || ARRAY("
    "      SELECT alarm_id FROM alarm WHERE seq = ANY (ARRAY("
    "        SELECT seq FROM event WHERE incident_key = (SELECT incident_key FROM event"
    "          WHERE seq = (SELECT seq FROM leaf WHERE id = own.alarm_id))))))))"
    "  AND " KIN_STAYS " OFFSET 0)";

/* A merge stays while any event does that it joins, through however many other merges. */
static const char merges_sql[] =
    "WITH " HELD " SELECT DISTINCT seq FROM merge AS own WHERE seq = ANY ($1::bigint[])"
    " AND incident_key <= other_key AND EXISTS ("
    "  WITH named AS (SELECT one.* FROM ever_merged(own.incident_key) AS key,"
    "    LATERAL (SELECT * FROM event WHERE incident_key = key OFFSET 0) AS one)"
    "  SELECT FROM (SELECT * FROM named UNION ALL SELECT * FROM event WHERE incident_key IS NULL"
    "    AND call_key = ANY (ARRAY(SELECT DISTINCT call_key FROM named))) AS kin"
    "  WHERE seq <> ALL ($1::bigint[]) AND (" KIN_STAYS
    "    OR NOT EXISTS (SELECT FROM merge WHERE merge.seq = kin.seq OFFSET 0)) OFFSET 0)";

/*
 * What names a file stays while its first start does, or any end from that sender: where clients
 * share a name, the first end may be a forgery that came before the true one.
 */
static const char recordings_sql[] =
    "WITH " HELD " SELECT seq FROM recording AS own WHERE seq = ANY ($1::bigint[]) AND EXISTS ("
    "  SELECT FROM event AS kin WHERE seq = ANY (ARRAY("
    "    SELECT told.seq FROM counted_recording AS counted JOIN recording AS told USING (sender)"
    "    WHERE counted.name = own.name AND told.name = own.name"
    "    AND (told.is_end OR told.seq = start_seq)))"
    "  AND " KIN_STAYS " OFFSET 0)";

/* clang-format on */

static struct record_keys subject_of(const char *call_id, const char *incident_id)
{
    struct record_keys subject = {.has_call = call_id != NULL, .has_incident = incident_id != NULL};
    if (call_id)
        subject.call = id_key_of(call_id);
    if (incident_id)
        subject.incident = id_key_of(incident_id);
    return subject;
}

static bool is_covered(const struct record_keys *subject, const struct hold_scope *holdings)
{
    return hold_scope_covers(holdings, subject->has_call ? &subject->call : NULL,
                             subject->has_incident ? &subject->incident : NULL);
}

static bool is_held(const struct candidate *candidate, const struct hold_scope *holdings)
{
    return is_covered(&candidate->own, holdings) || is_covered(&candidate->read, holdings);
}

static void keep(struct expiry_batch *cull, int64_t arrived)
{
    if (arrived < cull->oldest_kept)
        cull->oldest_kept = arrived;
}

struct choice {
    struct expiry_batch *cull;
    const struct hold_scope *holdings;
};

static void consider(void *arg, int64_t seq, const struct entry *entry)
{
    struct choice *choice = arg;
    const struct event *event = &entry->event;
    if (control_sent(&entry->record.context))
        return;
    struct candidate candidate = {
        .seq = seq,
        .arrived = entry->record.context.arrived,
        .own = subject_of(event->call_id, event->incident_id),
        .read =
            subject_of(event_detail(event, "ReadCallId"), event_detail(event, "ReadIncidentId")),
        .merged = subject_of(NULL, event_is_merge(event) ? event->other_incident_id : NULL),
        .starts_recording = event->recording && !event->recording->is_end,
    };
    if (candidate.starts_recording)
        candidate.recording = recording_key(&event->recording->name);
    if (candidate.arrived >= choice->cull->cutoff || is_held(&candidate, choice->holdings))
        keep(choice->cull, candidate.arrived);
    else
        *MEM_PUSH(choice->cull->items, choice->cull->count) = candidate;
}

/* As the text of an SQL array, for the caller to free. */
static char *numbers_of(const struct expiry_batch *cull)
{
    struct buf text = {0};
    buf_putc(&text, '{');
    for (size_t i = 0; i < cull->count; i++)
        buf_printf(&text, "%s%" PRId64, i ? "," : "", cull->items[i].seq);
    buf_putc(&text, '}');
    return buf_take(&text);
}

static bool take_kept(void *arg, const PGresult *row)
{
    struct expiry_batch *cull = arg;
    size_t left = 0;
    for (size_t i = 0; i < cull->count; i++) {
        if (cull->items[i].seq == row_int(row, 0))
            keep(cull, cull->items[i].arrived);
        else
            cull->items[left++] = cull->items[i];
    }
    cull->count = left;
    return true;
}

/* This rests on derived rows, which can thus keep a record, but can free none. */
static bool keep_for_kin(struct db *db, const char *sql, struct expiry_batch *cull)
{
    struct params values = {0};
    if (cull->count == 0)
        return true;
    char *numbers = numbers_of(cull);
    params_text(&values, numbers);
    params_time(&values, cull->cutoff);
    free(numbers);
    return db_query(db, sql, &values, take_kept, cull);
}

bool expiry_batch_choose(struct retention_scan *survey, struct range wanted, int64_t cutoff,
                         struct expiry_batch *out)
{
    struct choice choice = {out, survey->holdings};
    struct log_page page;
    bool is_sealed = false;
    *out = (struct expiry_batch){.cutoff = cutoff, .oldest_kept = INT64_MAX};
    bool ok = retention_scan_choose(survey, wanted, EXPIRY_BATCH_RECORDS_MAX, &page) &&
              retention_scan_read(survey, &page, consider, &choice, &is_sealed);
    out->numbers = page.numbers;
    out->epoch = page.epoch;
    if (!is_sealed)
        out->count = 0;
    log_page_free(&page);
    return ok && keep_for_kin(survey->db, alarms_sql, out) &&
           keep_for_kin(survey->db, recordings_sql, out) &&
           keep_for_kin(survey->db, merges_sql, out);
}

void expiry_batch_write(const struct expiry_batch *cull, const struct record_signer *author,
                        int64_t days, struct group *group)
{
    struct expiry expiry = {.days = days, .origin = mem_copy(cull->epoch->checkpoint.origin)};
    for (size_t i = 0; i < cull->count; i++) {
        const struct candidate *candidate = &cull->items[i];
        expiry_add(&expiry, candidate->seq);
        if (candidate->own.has_call)
            id_set_add(&expiry.calls, candidate->own.call);
        if (candidate->own.has_incident)
            id_set_add(&expiry.incidents, candidate->own.incident);
        if (candidate->merged.has_incident)
            id_set_add(&expiry.incidents, candidate->merged.incident);
        if (candidate->starts_recording)
            id_set_add(&expiry.recordings, candidate->recording);
    }
    expiry_write(author, &expiry, group);
    expiry_free(&expiry);
}

bool expiry_batch_is_held(const struct expiry_batch *cull, const struct hold_scope *holdings)
{
    for (size_t i = 0; i < cull->count; i++)
        if (is_held(&cull->items[i], holdings))
            return true;
    return false;
}

bool expiry_batch_delete(const struct expiry_batch *cull, struct db *db, bool *is_whole)
{
    char *numbers = numbers_of(cull);
    char *condition = mem_format("seq = ANY ('%s')", numbers);
    char *sql = mem_format(
        "WITH gone AS (DELETE FROM content WHERE %s RETURNING seq) SELECT count(*) FROM gone",
        condition);
    int64_t count = 0;
    bool ok = db_script(db, "SET LOCAL enable_seqscan = off") && db_number(db, sql, NULL, &count) &&
              rows_delete_derived(db, condition) && ngram_index_drop(db, cull->numbers);
    *is_whole = count == (int64_t)cull->count;
    free(sql);
    free(condition);
    free(numbers);
    return ok;
}

void expiry_batch_free(struct expiry_batch *cull)
{
    free(cull->items);
    *cull = (struct expiry_batch){0};
}
