#include "store/query/timeline.h"

#include "store/query/sql_fragments.h"
#include "store/record_load.h"

/* clang-format off */

#define HITS_OF_OPERATOR                                                                           \
    "WITH passed AS (SELECT seq, time FROM link WHERE time BETWEEN $3 AND $4"                      \
    "   AND ($5 OR operator_key = $1 OR operator_key IS NULL AND EXISTS ("                         \
    "     SELECT FROM link AS opening WHERE opening.connection = link.connection"                  \
    "     AND opening.fact = 'open' AND opening.operator_key = $1 OFFSET 0))),"                    \
    " hit AS (SELECT * FROM passed"                                                                \
    "   WHERE " AGENCY_FILTER("record", "seq", "ARRAY(SELECT seq FROM passed)", "$2") ")"

/* The numbers are sorted first, so that the content is never held for a sort. */
#define RECORDS                                                                                    \
    " SELECT record.*, hit.seq, hit.time"                                                          \
    " FROM (SELECT time, seq FROM hit ORDER BY time, seq OFFSET 0) AS hit"                         \
    " LEFT JOIN LATERAL (SELECT " RECORD_COLUMNS " FROM leaf LEFT JOIN content USING (seq)"        \
    "   WHERE leaf.seq = hit.seq OFFSET 0) AS record ON true ORDER BY hit.time, hit.seq"

#define FIRST_NAME(kind)                                                                           \
    " SELECT (SELECT " kind "_id FROM event WHERE " kind "_key = $1"                               \
    "   ORDER BY " kind "_key, seq LIMIT 1) FROM (SELECT FROM hit LIMIT 1) AS one"

static const struct {
    const char *word, *name_sql, *records_sql;
} queries[] = {
    [TIMELINE_INCIDENT] = {"incident", HITS_OF_INCIDENT FIRST_NAME("incident"),
                           HITS_OF_INCIDENT RECORDS},
    [TIMELINE_CALL] = {"call", HITS_OF_CALL FIRST_NAME("call"), HITS_OF_CALL RECORDS},
    [TIMELINE_OPERATOR] = {"operator", NULL, HITS_OF_OPERATOR RECORDS},
};

/* clang-format on */

struct walk {
    struct db *db;
    const struct viewer *viewer;
    const struct timeline_terms *terms;
    const struct timeline_visitor *visitor;
    char *name; /* NULL while the id is not known */
    bool has_expired;
};

static struct params values_of(const struct walk *walk)
{
    const struct timeline_terms *terms = walk->terms;
    struct params values = {0};
    params_key_of(&values, terms->id ? terms->id : "");
    agency_filter_add_value(&values, walk->viewer->user);
    if (terms->kind == TIMELINE_OPERATOR) {
        params_time(&values, terms->start);
        params_time(&values, terms->end);
        params_bool(&values, !terms->id);
    }
    return values;
}

/* An incident that only a merge's body names has no event of its own. */
static bool take_name(void *arg, const PGresult *row)
{
    struct walk *walk = arg;
    walk->name = mem_copy(row_text(row, 0) ? row_text(row, 0) : walk->terms->id);
    return true;
}

/* An expired record leaves only its leaf, so all that is known is when the last one arrived. */
static bool find_period(struct walk *walk)
{
    static const char sql[] =
        "SELECT count(*) FROM leaf WHERE arrived >= $1"
        " AND seq = (SELECT max(upper(numbers)) - 1 FROM expired_range)";
    struct params values = {0};
    int64_t count;
    params_time(&values, walk->terms->start);
    bool ok = db_number(walk->db, sql, &values, &count);
    walk->has_expired = count > 0;
    walk->name = mem_copy(walk->terms->id ? walk->terms->id : "");
    return ok;
}

static bool find_subject(struct walk *walk)
{
    const struct timeline_terms *terms = walk->terms;
    struct error unused;
    if (terms->kind == TIMELINE_OPERATOR)
        return find_period(walk);
    struct params values = values_of(walk);
    if (!db_query(walk->db, queries[terms->kind].name_sql, &values, take_name, walk))
        return false;
    struct expiry_query question = {terms->id, terms->kind == TIMELINE_CALL, walk->name != NULL};
    return query_has_expired(walk->db, walk->viewer, question, &walk->has_expired, &unused) ==
           QUERY_DONE;
}

static bool record_reading(const struct walk *walk, struct error *err)
{
    const struct timeline_terms *terms = walk->terms;
    char *period = NULL;
    if (terms->kind == TIMELINE_OPERATOR)
        period = mem_format("operator=%s start=%s end=%s", terms->id ? terms->id : "*",
                            timestamp_format(terms->start, 0).text,
                            timestamp_format(terms->end, 0).text);
    struct access_record reading = {.call_id = terms->kind == TIMELINE_CALL ? walk->name : NULL,
                                    .incident_id =
                                        terms->kind == TIMELINE_INCIDENT ? walk->name : NULL,
                                    .terms = period,
                                    .is_cfats_period = period != NULL,
                                    .operator_id = terms->id,
                                    .start = terms->start,
                                    .end = terms->end};
    bool ok = access_log_commit(walk->viewer, reading, err);
    free(period);
    return ok;
}

static bool take_record(void *arg, const PGresult *row)
{
    const struct timeline_visitor *visitor = ((struct walk *)arg)->visitor;
    struct entry entry;
    struct error fault;
    bool is_sound = record_load_entry(row, &entry, &fault);
    struct timeline_item item = {.seq = row_int(row, RECORD_COLUMN_COUNT),
                                 .time = row_time(row, RECORD_COLUMN_COUNT + 1),
                                 .log_id = row_text(row, 0),
                                 .entry = is_sound ? &entry : NULL,
                                 .fault = is_sound ? NULL : fault.text};
    bool goes_on = visitor->item(visitor->arg, &item);
    entry_free(&entry);
    return goes_on;
}

static enum query_result read_records(struct walk *walk, struct error *err)
{
    const char *word = queries[walk->terms->kind].word;
    if (!walk->name) {
        error_set(err, walk->has_expired ? "the records of this %s have expired" : "no such %s",
                  word);
        return walk->has_expired ? QUERY_EXPIRED : QUERY_UNKNOWN_ID;
    }
    if (!record_reading(walk, err))
        return QUERY_UNAVAILABLE;
    walk->visitor->begin(walk->visitor->arg,
                         &(struct timeline_head){walk->name, walk->has_expired});
    struct params values = values_of(walk);
    bool ok =
        db_query(walk->db, queries[walk->terms->kind].records_sql, &values, take_record, walk);
    *err = walk->db->cause;
    return ok ? QUERY_DONE : QUERY_UNAVAILABLE;
}

enum query_result timeline_read(struct db *db, const struct viewer *viewer,
                                const struct timeline_terms *terms,
                                const struct timeline_visitor *visitor, struct error *err)
{
    struct walk walk = {.db = db, .viewer = viewer, .terms = terms, .visitor = visitor};
    bool ok = (db_connect(db) && find_subject(&walk)) || FAIL(err, "%s", db->cause.text);
    enum query_result result = ok ? read_records(&walk, err) : QUERY_UNAVAILABLE;
    free(walk.name);
    return result;
}

static bool take_expiry(void *arg, const PGresult *row)
{
    struct expiry_mentions *mentions = arg;
    *MEM_PUSH(mentions->items, mentions->count) =
        (struct expiry_mention){mem_copy(row_text(row, 0)), row_time(row, 1)};
    return true;
}

bool timeline_expiries(struct db *db, const struct timeline_terms *terms,
                       struct expiry_mentions *out, struct error *err)
{
    static const char sql[] =
        "SELECT log_id(id, logger), arrived FROM leaf"
        " WHERE seq = ANY (ARRAY(SELECT expiries_of_incident($1))) ORDER BY seq";
    struct params values = {0};
    if (terms->kind == TIMELINE_OPERATOR)
        return true;
    params_key_of(&values, terms->id);
    return db_query(db, sql, &values, take_expiry, out) || FAIL(err, "%s", db->cause.text);
}

void timeline_expiries_free(struct expiry_mentions *mentions)
{
    for (size_t i = 0; i < mentions->count; i++)
        free(mentions->items[i].log_id);
    free(mentions->items);
}
