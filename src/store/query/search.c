#include "store/query/search.h"

#include <string.h>

#include "event/id_set.h"
#include "event/keywords/pasted_id.h"
#include "event/keywords/tsquery.h"
#include "store/ngram/lookup.h"
#include "store/query/sql_fragments.h"
#include "util/text.h"

#define PAGE_TIME (700 * MILLISECOND) /* no new chunk is started after this */
#define HEX_DIGITS "0123456789abcdefABCDEF"

enum {
    CHUNK_FIRST = 256, /* events; a page's chunks grow fourfold while they are fast */
    CHUNK_MAX = 65536,
    CHUNK_TRIAL = 4096, /* to see whether a period of arrival has matches near its end */
    ID_PART_MIN = 4,
    LOG_ID_PART_MIN = 8,
};

/* clang-format off */

/*
 * A search reads the log in chunks. Each of these defines `reached` and `hit` for one chunk: at
 * most $4 events before ($1, $2) and from $3 on. `reached` has the position to resume from, or no
 * row at the end.
 */
#define BEFORE "(time, seq) < ($1, $2) AND time >= $3"
#define NEWEST " ORDER BY time DESC, seq DESC LIMIT $4)"
#define REACHED                                                                                    \
    ", reached AS (SELECT time, seq FROM chunk WHERE (SELECT count(*) FROM chunk) = $4"            \
    "   ORDER BY time, seq LIMIT 1)"
#define EVENTS_NUMBERED(numbers) "SELECT * FROM event WHERE seq = ANY (ARRAY(" numbers "))"

#define IN_WORDS(days)                                                                             \
    "WITH chunk (time, seq, is_hit) AS ("                                                          \
    "   SELECT * FROM search_before($1, $2, $3, $4, $5, " days ")),"                               \
    " reached AS (SELECT time, seq FROM chunk WHERE NOT is_hit),"                                  \
    " hit AS (" EVENTS_NUMBERED("SELECT seq FROM chunk WHERE is_hit") ")"

#define CANDIDATE_DAYS                                                                             \
    "ARRAY(SELECT DISTINCT date_trunc('day', time, 'UTC') FROM"                                    \
    NGRAM_CANDIDATES("$11", "search") ")"

#define HAS_PART(ids) "strpos(lower(" ids " COLLATE \"C\"), lower($5 COLLATE \"C\")) > 0"
#define OWN_IDS "concat(call_id, ' ', incident_id)"
#define LOG_ID_OF(event) "(SELECT log_id(id, logger) FROM leaf WHERE leaf.seq = " event ".seq)"

#define IN_IDS(ids)                                                                                \
    "WITH chunk AS (SELECT time, seq, " HAS_PART(ids) " AS is_hit FROM event WHERE " BEFORE NEWEST \
    REACHED ", hit AS (" EVENTS_NUMBERED("SELECT seq FROM chunk WHERE is_hit") ")"

/* For a chunk in which every event is a hit. */
#define AMONG(numbers)                                                                             \
    "WITH chunk AS (SELECT * FROM (" EVENTS_NUMBERED(numbers) " OFFSET 0) AS found"                \
    "   WHERE " BEFORE NEWEST REACHED ", hit AS (SELECT * FROM chunk WHERE $5 IS NOT NULL)"

/* It reads `event`, since `leaf` also has all the expired records, which no segment covers. */
#define IN_CANDIDATES(ids)                                                                         \
    AMONG("SELECT seq FROM" NGRAM_CANDIDATES("$11", "event") " WHERE " HAS_PART(ids))

#define IN_ALL                                                                                     \
    "WITH chunk AS (SELECT time, seq, call_key, incident_key FROM event WHERE " BEFORE NEWEST      \
    REACHED ", hit AS (SELECT * FROM chunk WHERE $5 <> '' OR incident_key IS NOT NULL)"

#define IN_AREA                                                                                    \
    AMONG("SELECT seq FROM location WHERE " AREA_FILTER("$11", "$12", "$13", "$14", "$15"))

/* The events that have the whole id, whose key is $11 or $14, or a log id from $12 to $13. */
#define BY_ID                                                                                      \
    "WITH reached AS (SELECT $1 AS time, $2 AS seq WHERE $4 < 0 AND $5 IS NULL),"                  \
    " hit AS (SELECT * FROM (SELECT * FROM event WHERE call_key IN ($11, $14)"                     \
    "   UNION ALL SELECT * FROM event WHERE incident_key IN ($11, $14) UNION ALL "                 \
    EVENTS_NUMBERED("SELECT seq FROM leaf WHERE id BETWEEN $12 AND $13 LIMIT 100")                 \
    "   OFFSET 0) AS named WHERE " BEFORE ")"

/*
 * Like the others, but in order of arrival: $1, $3 and every `time` returned are times of arrival,
 * and the event's own time is from $9 to $10.
 */
#define BY_ARRIVAL(matches)                                                                        \
    "WITH chunk AS (SELECT arrived AS time, seq FROM leaf"                                         \
    "   WHERE (arrived, seq) < ($1, $2) AND arrived >= $3"                                         \
    "   ORDER BY arrived DESC, seq DESC LIMIT $4)" REACHED ","                                     \
    " hit AS (SELECT chunk.*, call_key, incident_key FROM chunk, LATERAL (SELECT * FROM event"     \
    "   WHERE event.seq = chunk.seq OFFSET 0) AS event"                                            \
    "   WHERE event.time BETWEEN $9 AND $10 AND (" matches "))" RESULTS_WHERE("true")

#define HAS_WORDS                                                                                  \
    "(SELECT keywords @@ replace($5, '@', search_day(search.time))::tsquery FROM search"           \
    " WHERE search.seq = event.seq)"

#define SOURCE_OF_HIT                                                                              \
    "(SELECT CASE WHEN sender = '" SENDER_CFATS "' THEN 'alarm'"                                   \
    "   WHEN sender = '" SENDER_RADIO "' THEN 'radio'"                                             \
    "   WHEN starts_with(sender, '" SENDER_OWN_PREFIX "') THEN 'logger' ELSE 'call' END"           \
    " FROM (SELECT context::json->>'sender' AS sender FROM leaf WHERE leaf.seq = hit.seq) AS one)"

#define IN_AGENCIES(scope)                                                                         \
    " CASE WHEN incident IS NOT NULL THEN "                                                        \
    AGENCY_FILTER("incident", "incident", "ARRAY(SELECT incident FROM with_incident)", scope)      \
    " WHEN call_key IS NOT NULL THEN "                                                             \
    AGENCY_FILTER("call", "call_key",                                                              \
                  "ARRAY(SELECT call_key FROM with_incident WHERE incident IS NULL)", scope)       \
    " ELSE "                                                                                       \
    AGENCY_FILTER("record", "seq",                                                                 \
                  "ARRAY(SELECT seq FROM with_incident WHERE call_key IS NULL)", scope) " END"

/*
 * Returns the latest hit of each incident, each call with no incident and each record in neither,
 * if it is from source $6, visible to the agencies $7 and of agency $8. The last row is the
 * position reached, with no key.
 */
#define RESULTS_WHERE(condition)                                                                   \
    ", latest AS (SELECT DISTINCT ON (call_key, incident_key, lone_seq) time, seq, call_key,"      \
    "     incident_key FROM (SELECT time, seq, call_key, incident_key,"                            \
    "     CASE WHEN call_key IS NULL AND incident_key IS NULL THEN seq END AS lone_seq FROM hit"   \
    "     WHERE " condition " AND ($6 = '' OR $6 = " SOURCE_OF_HIT ")) AS of_source"               \
    "   ORDER BY call_key, incident_key, lone_seq, time DESC, seq DESC),"                          \
    " with_incident AS (SELECT latest.*,"                                                          \
    " coalesce(latest.incident_key, named.incident_key) AS incident"                               \
    "   FROM latest LEFT JOIN LATERAL (SELECT DISTINCT incident_key FROM event"                    \
    "     WHERE call_key = latest.call_key AND latest.incident_key IS NULL"                        \
    "     AND event.incident_key::text IS NOT NULL) AS named ON true)"                             \
    " SELECT * FROM (SELECT time, seq, coalesce(incident, call_key,"                               \
    "     (SELECT id FROM leaf WHERE leaf.seq = with_incident.seq)) AS key,"                       \
    "     incident IS NOT NULL, call_key IS NOT NULL"                                              \
    "   FROM with_incident WHERE " IN_AGENCIES("$7") " AND " IN_AGENCIES("$8")                     \
    "   UNION ALL SELECT time, seq, NULL, NULL, NULL FROM reached) AS every"                       \
    " ORDER BY key IS NULL, time DESC, seq DESC, key"

/* A hit must have arrived from $9 to $10, unless that period is empty. */
#define RESULTS                                                                                    \
    RESULTS_WHERE("($9 > $10 OR"                                                                   \
                  " (SELECT arrived FROM leaf WHERE leaf.seq = hit.seq) BETWEEN $9 AND $10)")

/* NULL for a stage that an index of its own always serves better. */
static const char *arrival_chunk_sql(enum search_stage stage)
{
    switch (stage) {
    case SEARCH_IN_WORDS: return BY_ARRIVAL(HAS_WORDS);
    case SEARCH_IN_IDS: return BY_ARRIVAL(HAS_PART(OWN_IDS));
    case SEARCH_IN_LOG_IDS: return BY_ARRIVAL(HAS_PART(LOG_ID_OF("event")));
    case SEARCH_IN_ALL: return BY_ARRIVAL("$5 <> '' OR incident_key IS NOT NULL");
    default: return NULL;
    }
}

/* If `is_prefiltered`, $11 has the record numbers that the n-gram index selected. */
static const char *chunk_sql(enum search_stage stage, bool is_prefiltered)
{
    switch (stage) {
    case SEARCH_BY_ID: return BY_ID RESULTS;
    case SEARCH_IN_WORDS:
        return is_prefiltered ? IN_WORDS(CANDIDATE_DAYS) RESULTS : IN_WORDS("NULL") RESULTS;
    case SEARCH_IN_IDS:
        return is_prefiltered ? IN_CANDIDATES(OWN_IDS) RESULTS : IN_IDS(OWN_IDS) RESULTS;
    case SEARCH_IN_LOG_IDS:
        return is_prefiltered ? IN_CANDIDATES(LOG_ID_OF("candidate")) RESULTS
                         : IN_IDS(LOG_ID_OF("event")) RESULTS;
    case SEARCH_IN_AREA: return IN_AREA RESULTS;
    default: return IN_ALL RESULTS;
    }
}

#define ANY_LOCATED                                                                                \
    " SELECT count(*) FROM location WHERE seq = ANY (ARRAY(SELECT seq FROM hit))"                  \
    " AND " AREA_FILTER("$3", "$4", "$5", "$6", "$7")

static const char *const in_area[] = {
    [RESULT_INCIDENT] = HITS_OF_INCIDENT ANY_LOCATED,
    [RESULT_CALL] = HITS_OF_CALL ANY_LOCATED,
    [RESULT_EVENT] = "WITH hit AS (SELECT seq FROM leaf WHERE id = $1 AND $2 = '')" ANY_LOCATED,
};

/* clang-format on */

struct search_hit {
    enum search_result_kind kind;
    struct id_key key;
    int64_t time, seq;
};

struct search {
    struct db *db;
    const struct viewer *viewer;
    const struct search_terms *terms;
    struct search_page *page;
    char *query; /* of keywords, or NULL */
    char *id;    /* the search text, normalized as an id or part of one */
    bool is_by_log_id;
    enum search_stage prefilter_stage;
    char *prefilter; /* the record numbers that this stage must read, or NULL for all */
    struct area_filter area;
    struct id_set seen[COUNT_OF(in_area)]; /* by kind: those on the page, or outside the area */

    /* Of the current chunk. */
    struct search_hit *candidates;
    size_t candidate_count;
    struct search_cursor reached;
};

static void read_key(const PGresult *row, int column, struct id_key *key)
{
    size_t len;
    const void *bytes = row_bytes(row, column, &len);
    if (len == sizeof(struct id_key))
        memcpy(key, bytes, len);
}

static bool take_candidate(void *arg, const PGresult *row)
{
    struct search *search = arg;
    struct search_hit candidate = {.time = row_time(row, 0), .seq = row_int(row, 1)};
    if (!row_text(row, 2)) {
        search->reached = search->page->next;
        search->reached.time = candidate.time;
        search->reached.seq = candidate.seq;
        return true;
    }
    read_key(row, 2, &candidate.key);
    candidate.kind = row_bool(row, 3)   ? RESULT_INCIDENT
                     : row_bool(row, 4) ? RESULT_CALL
                                        : RESULT_EVENT;
    *MEM_PUSH(search->candidates, search->candidate_count) = candidate;
    return true;
}

static void add_padded_key(struct params *params, const char *digits, size_t len, unsigned pad)
{
    struct id_key key = {0};
    for (size_t i = 0; i < 2 * sizeof key; i++) {
        unsigned long digit = i < len ? strtoul((char[]){digits[i], '\0'}, NULL, 16) : pad;
        key.bytes[i / 2] = (unsigned char)(key.bytes[i / 2] << 4 | digit);
    }
    params_key(params, &key);
}

/* Adds the range of log ids that equal or start with `text`. It is empty if there can be none. */
static bool add_log_id_range(const char *text, struct params *params)
{
    const char *mark = strcasestr(text, "logid:");
    const char *digits = mark ? mark + strlen("logid:") : text;
    size_t len = strspn(digits, HEX_DIGITS);
    bool fits = len >= LOG_ID_PART_MIN && len <= 2 * sizeof(struct id_key) &&
                (!digits[len] || digits[len] == ':');
    add_padded_key(params, digits, fits ? len : 0, fits ? 0 : 0xf);
    add_padded_key(params, digits, fits ? len : 0, fits ? 0xf : 0);
    return fits;
}

/* A part of an id is looked for from ":uid:" on, so that it finds ids under either NENA prefix. */
static const char *without_prefix(const char *id)
{
    const char *name = text_starts(id, "urn:") ? id + strlen("urn:") : id;
    bool has_prefix = text_starts(name, "nena:uid:") || text_starts(name, "emergency:uid:");
    return has_prefix ? strchr(name, ':') : id;
}

static const char *stage_text(const struct search *search, enum search_stage stage)
{
    if (stage == SEARCH_IN_WORDS)
        return search->query;
    if (stage == SEARCH_IN_IDS || stage == SEARCH_IN_LOG_IDS)
        return without_prefix(search->id);
    return search->terms->wants_calls ? "calls too" : "";
}

static bool is_id_part(const char *text)
{
    return strlen(text) >= ID_PART_MIN && !strpbrk(text, TEXT_SPACES "+") &&
           (strpbrk(text, "0123456789:.") || !text[strspn(text, HEX_DIGITS)]);
}

/* An ordinary index finds a whole id. Fewer than eight digits would match too many by chance. */
static bool is_log_id_part(const char *id)
{
    size_t len = strspn(id, HEX_DIGITS);
    return len >= LOG_ID_PART_MIN && len < 2 * sizeof(struct id_key) &&
           (!id[len] || id[len] == ':');
}

static bool has_stage(const struct search *search, enum search_stage stage)
{
    const struct search_terms *terms = search->terms;
    switch (stage) {
    case SEARCH_BY_ID:
        return terms->text;
    case SEARCH_IN_WORDS:
        return search->query;
    case SEARCH_IN_IDS:
        return terms->text && is_id_part(search->id);
    case SEARCH_IN_LOG_IDS:
        return terms->text && is_log_id_part(search->id);
    case SEARCH_IN_AREA:
        return !terms->text && terms->area.kind;
    case SEARCH_IN_ALL:
        return !terms->text && !terms->area.kind;
    default:
        return true;
    }
}

static struct search_cursor start_of(const struct search *search, enum search_stage stage)
{
    while (!has_stage(search, stage))
        stage++;
    return (struct search_cursor){.stage = stage, .time = search->terms->end, .seq = INT64_MAX};
}

/* Consults the n-gram index, once for each stage of a page. */
static bool prefilter_for_stage(struct search *search)
{
    struct search_cursor cursor = search->page->next;
    const char *id = search->id;
    if (!id || cursor.is_by_arrival || cursor.stage == search->prefilter_stage)
        return true;
    free(search->prefilter);
    search->prefilter = NULL;
    search->prefilter_stage = cursor.stage;
    switch (cursor.stage) {
    case SEARCH_IN_WORDS:
        return ngram_lookup_keywords(search->db, search->query, search->terms->start, cursor.time,
                                     &search->prefilter);
    case SEARCH_IN_IDS:
        id = without_prefix(id);
        return ngram_lookup_part(search->db, NGRAM_FIELD_ID, id, strlen(id), &search->prefilter);
    case SEARCH_IN_LOG_IDS:
        return ngram_lookup_part(search->db, NGRAM_FIELD_LOG_ID, id, strspn(id, HEX_DIGITS),
                                 &search->prefilter);
    default:
        return true;
    }
}

/* Adds the period that the chunk is not in the order of. */
static void add_other_period(const struct search_terms *terms, bool is_by_arrival,
                             struct params *params)
{
    if (is_by_arrival) {
        params_time(params, terms->start);
        params_time(params, terms->end);
    } else {
        params_time(params, terms->has_arrival ? terms->arrived_start : 1);
        params_time(params, terms->has_arrival ? terms->arrived_end : 0);
    }
}

static bool read_chunk(struct search *search, int64_t size)
{
    const struct search_terms *terms = search->terms;
    struct search_cursor cursor = search->page->next;
    struct params params = {0};
    params_time(&params, cursor.time);
    params_int(&params, cursor.seq);
    params_time(&params, cursor.is_by_arrival ? terms->arrived_start : terms->start);
    params_int(&params, size);
    params_text(&params, stage_text(search, cursor.stage));
    params_text(&params, terms->source ? terms->source : "");
    agency_filter_add_value(&params, search->viewer->user);
    params_text(&params, terms->agency ? terms->agency : "");
    add_other_period(terms, cursor.is_by_arrival, &params);
    if (cursor.stage == SEARCH_BY_ID) {
        params_key_of(&params, terms->text);
        search->is_by_log_id = add_log_id_range(search->id, &params);
        params_key_of(&params, search->id);
    } else if (cursor.stage == SEARCH_IN_AREA) {
        area_filter_add_values(&params, &search->area);
    } else if (search->prefilter && !cursor.is_by_arrival) {
        params_text(&params, search->prefilter);
    }
    free(search->candidates);
    search->candidates = NULL;
    search->candidate_count = 0;
    search->reached = start_of(search, cursor.stage + 1);
    const char *sql = cursor.is_by_arrival ? arrival_chunk_sql(cursor.stage)
                                           : chunk_sql(cursor.stage, search->prefilter);
    return db_query(search->db, sql, &params, take_candidate, search);
}

/*
 * At the start of a stage, chooses between reading the period of arrival and reading by event time.
 * The first is quick if the period is short or matches are frequent. Otherwise the second is, if an
 * index or a period of event time narrows it.
 */
static bool choose_order(struct search *search)
{
    const struct search_terms *terms = search->terms;
    struct search_cursor by_time = search->page->next;
    if (!terms->has_arrival || !arrival_chunk_sql(by_time.stage) || by_time.is_by_arrival ||
        by_time.time != terms->end || by_time.seq != INT64_MAX)
        return true;
    search->page->next = (struct search_cursor){by_time.stage, terms->arrived_end, INT64_MAX, true};
    if (by_time.stage != SEARCH_IN_WORDS && !search->prefilter && !terms->has_period)
        return true;
    if (!read_chunk(search, CHUNK_TRIAL))
        return false;
    if (!search->candidate_count && search->reached.is_by_arrival)
        search->page->next = by_time;
    return true;
}

static bool is_in_area(const struct search *search, const struct search_hit *candidate,
                       bool *answer)
{
    struct params params = {0};
    int64_t count = 0;
    *answer = !search->terms->area.kind || search->page->next.stage == SEARCH_IN_AREA;
    if (*answer)
        return true;
    params_key(&params, &candidate->key);
    params_text(&params, "");
    area_filter_add_values(&params, &search->area);
    bool ok = db_number(search->db, in_area[candidate->kind], &params, &count);
    *answer = count > 0;
    return ok;
}

static bool take_member(void *arg, const PGresult *row)
{
    struct id_key key = {0};
    read_key(row, 0, &key);
    id_set_add(arg, key);
    return true;
}

/* Marks the candidate and all that are merged with it as seen. The group's key is the least. */
static bool see_group(struct search *search, const struct search_hit *candidate,
                      struct id_key *group_key)
{
    static const char sql[] = "SELECT key FROM merged_whole(ARRAY[$1]) AS key";
    struct id_set *seen = &search->seen[candidate->kind];
    struct params params = {0};
    size_t first = seen->count;
    *group_key = candidate->key;
    id_set_add(seen, candidate->key);
    if (candidate->kind != RESULT_INCIDENT)
        return true;
    params_key(&params, &candidate->key);
    if (!db_query(search->db, sql, &params, take_member, seen))
        return false;
    for (size_t i = first; i < seen->count; i++)
        if (memcmp(&seen->keys[i], group_key, sizeof *group_key) < 0)
            *group_key = seen->keys[i];
    return true;
}

static bool add_result(struct search *search, const struct search_hit *candidate)
{
    struct search_page *page = search->page;
    enum search_stage stage = page->next.stage;
    struct id_key group_key;
    bool is_wanted;
    if (id_set_has(&search->seen[candidate->kind], candidate->key))
        return true;
    if (!see_group(search, candidate, &group_key))
        return false;
    if (!is_in_area(search, candidate, &is_wanted))
        return false;
    if (!is_wanted)
        return true;
    bool shows_hit = stage == SEARCH_IN_WORDS || stage == SEARCH_IN_AREA ||
                     stage == SEARCH_IN_LOG_IDS ||
                     (stage == SEARCH_BY_ID && search->is_by_log_id) || search->terms->has_arrival;
    struct search_result *result = MEM_PUSH(page->results, page->count);
    bool ok = search_result_read(search->db, candidate->kind, &candidate->key,
                                 shows_hit ? candidate->seq : 0, result);
    result->key = group_key;
    return ok;
}

/* A page ends between records, so one that is in several incidents may take it past its limit. */
static bool take_chunk(struct search *search, int64_t deadline)
{
    struct search_page *page = search->page;
    for (size_t i = 0; i < search->candidate_count; i++) {
        const struct search_hit *candidate = &search->candidates[i];
        bool is_next_record = i > 0 && candidate->seq != candidate[-1].seq;
        bool is_due = page->count >= search->terms->limit || timestamp_monotonic() > deadline;
        if (is_due && is_next_record) {
            page->next.time = candidate->time;
            page->next.seq = candidate->seq + 1;
            return true;
        }
        if (!add_result(search, candidate))
            return false;
    }
    /* Once a whole URN has matched, there is no need to look for it inside other ids. */
    bool is_found =
        page->next.stage == SEARCH_BY_ID && page->count && text_starts(search->id, "urn:");
    page->next = is_found ? start_of(search, SEARCH_ENDED) : search->reached;
    return true;
}

static bool fill_page(struct search *search)
{
    struct search_page *page = search->page;
    struct search_cursor asked = search->terms->cursor;
    int64_t deadline = timestamp_monotonic() + PAGE_TIME;
    int64_t size = CHUNK_FIRST;
    asked.is_by_arrival &= search->terms->has_arrival && arrival_chunk_sql(asked.stage);
    page->next =
        asked.seq && has_stage(search, asked.stage) ? asked : start_of(search, asked.stage);
    while (page->next.stage < SEARCH_ENDED) {
        int64_t began = timestamp_monotonic();
        if (!prefilter_for_stage(search) || !choose_order(search) || !read_chunk(search, size) ||
            !take_chunk(search, deadline + PAGE_TIME))
            return false;
        if (page->count >= search->terms->limit || timestamp_monotonic() > deadline)
            break;
        if (size < CHUNK_MAX && timestamp_monotonic() - began < PAGE_TIME / 8)
            size *= 4;
    }
    return true;
}

static bool find_long_texts(const struct search *search)
{
    static const char sql[] =
        "SELECT count(*) FROM (SELECT FROM search"
        " WHERE is_cut AND time BETWEEN $1 AND $2 LIMIT 1) AS one";
    struct params params = {0};
    int64_t count = 0;
    if (!search->query)
        return true;
    params_time(&params, search->terms->start);
    params_time(&params, search->terms->end);
    bool ok = db_number(search->db, sql, &params, &count);
    search->page->has_long_texts = count > 0;
    return ok;
}

/*
 * Only a text search is logged as a read of each call or incident. Everyone sees the list of recent
 * incidents, so logging that would hide an incident's real readers among the rest.
 */
static bool log_access(const struct search *search, struct error *err)
{
    const struct search_page *page = search->page;
    struct buf more = {0};
    for (size_t i = 0; i < page->count; i++) {
        const struct search_result *result = &page->results[i];
        builder_add_detail(&more, "ReadLogId", result->headline.log_id);
        builder_add_detail(&more, "ReadLogId", result->match.log_id);
        if (search->terms->text && result->kind != RESULT_EVENT)
            builder_add_detail(&more, result->kind == RESULT_CALL ? "ReadCallId" : "ReadIncidentId",
                               result->id);
    }
    struct access_record access = {.terms = search->terms->description, .more = more.data};
    bool ok = !page->count || access_log_commit(search->viewer, access, err);
    buf_free(&more);
    return ok;
}

enum query_result search_run(struct db *db, const struct viewer *viewer,
                             const struct search_terms *terms, struct search_page *page,
                             struct error *err)
{
    struct search search = {.db = db, .viewer = viewer, .terms = terms, .page = page};
    *page = (struct search_page){0};
    search.query = terms->text ? tsquery_of(terms->text) : NULL;
    search.id = terms->text ? pasted_id_clean(terms->text) : NULL;
    bool ok = (db_connect(db) && db_script(db, "BEGIN READ ONLY; " READ_IN_ORDER) &&
               area_filter_prepare(&search.area, db, &terms->area) && fill_page(&search) &&
               find_long_texts(&search)) ||
              FAIL(err, "%s", db->cause.text);
    db_roll_back(db);
    ok = ok && log_access(&search, err);
    area_filter_free(&search.area);
    for (size_t i = 0; i < COUNT_OF(search.seen); i++)
        id_set_free(&search.seen[i]);
    free(search.candidates);
    free(search.prefilter);
    free(search.query);
    free(search.id);
    return ok ? QUERY_DONE : QUERY_UNAVAILABLE;
}

void search_page_free(struct search_page *page)
{
    for (size_t i = 0; i < page->count; i++)
        search_result_free(&page->results[i]);
    free(page->results);
}

void search_terms_free(struct search_terms *terms)
{
    free(terms->text);
    free(terms->agency);
    free(terms->source);
    free(terms->description);
    shape_free(&terms->area);
}
