#include "store/query/search.h"

#include <string.h>

#include "event/keywords/id_normalize.h"
#include "event/keywords/tokenizer.h"
#include "store/ngram/lookup.h"
#include "store/query/sql_fragments.h"
#include "util/text.h"

#define PAGE_TIME (700 * MILLISECOND) /* after which no further stretch is begun */
#define HEX_DIGITS "0123456789abcdefABCDEF"

enum {
    STRETCH_FIRST = 256, /* events; a page's stretches grow fourfold while they are quick */
    STRETCH_MAX = 65536,
    ID_PART_MIN = 4,
    LOG_ID_PART_MIN = 8,
};

/* clang-format off */

/*
 * Each of these defines `reached` and `hit` for one stretch: at most $4 events before ($1, $2) and
 * from $3 on. `reached` has the place to go on from, or no row at the end.
 */
#define BEFORE "(time, seq) < ($1, $2) AND time >= $3"
#define NEWEST " ORDER BY time DESC, seq DESC LIMIT $4)"
#define REACHED                                                                                    \
    ", reached AS (SELECT time, seq FROM stretch WHERE (SELECT count(*) FROM stretch) = $4"        \
    "   ORDER BY time, seq LIMIT 1)"
#define EVENTS_NUMBERED(numbers) "SELECT * FROM event WHERE seq = ANY (ARRAY(" numbers "))"

#define IN_WORDS(days)                                                                             \
    "WITH stretch (time, seq, is_hit) AS ("                                                        \
    "   SELECT * FROM search_before($1, $2, $3, $4, $5, " days ")),"                               \
    " reached AS (SELECT time, seq FROM stretch WHERE NOT is_hit),"                                \
    " hit AS (" EVENTS_NUMBERED("SELECT seq FROM stretch WHERE is_hit") ")"

#define SIFTED_DAYS "ARRAY(SELECT DISTINCT date_trunc('day', time, 'UTC') FROM" NGRAM_CANDIDATES("$9", "search") ")"

#define HAS_PART(ids) "strpos(lower(" ids " COLLATE \"C\"), lower($5 COLLATE \"C\")) > 0"
#define OWN_IDS "concat(call_id, ' ', incident_id)"
#define LOG_ID_OF(event) "(SELECT log_id(id, logger) FROM leaf WHERE leaf.seq = " event ".seq)"

#define IN_IDS(ids)                                                                                \
    "WITH stretch AS (SELECT time, seq, " HAS_PART(ids) " AS is_hit FROM event WHERE " BEFORE NEWEST \
    REACHED ", hit AS (" EVENTS_NUMBERED("SELECT seq FROM stretch WHERE is_hit") ")"

/* For a stretch of hits alone. */
#define AMONG(numbers)                                                                             \
    "WITH stretch AS (SELECT * FROM (" EVENTS_NUMBERED(numbers) " OFFSET 0) AS found"              \
    "   WHERE " BEFORE NEWEST REACHED ", hit AS (SELECT * FROM stretch WHERE $5 IS NOT NULL)"

/* It goes by `event`, since `leaf` also has all that has expired, which no tile covers. */
#define IN_SIFTED(ids) AMONG("SELECT seq FROM" NGRAM_CANDIDATES("$9", "event") " WHERE " HAS_PART(ids))

#define IN_ALL                                                                                     \
    "WITH stretch AS (SELECT time, seq, call_key, incident_key FROM event WHERE " BEFORE NEWEST    \
    REACHED ", hit AS (SELECT * FROM stretch WHERE $5 <> '' OR incident_key IS NOT NULL)"

#define LOCATED(reach, bounds, core)                                                               \
    "bounds && " bounds " AND " CORE_WITHIN("ST_GeogFromWKB(" core ")", "reach + " reach " + 0.1")

#define IN_AREA AMONG("SELECT seq FROM location WHERE " LOCATED("$9", "$10", "$11"))

/* The events that have the whole id, whose key is $9 or $12, or a log id from $10 to $11. */
#define BY_ID                                                                                      \
    "WITH reached AS (SELECT $1 AS time, $2 AS seq WHERE $4 < 0 AND $5 IS NULL),"                  \
    " hit AS (SELECT * FROM (SELECT * FROM event WHERE call_key IN ($9, $12)"                      \
    "   UNION ALL SELECT * FROM event WHERE incident_key IN ($9, $12) UNION ALL "                  \
    EVENTS_NUMBERED("SELECT seq FROM leaf WHERE id BETWEEN $10 AND $11 LIMIT 100")                 \
    "   OFFSET 0) AS named WHERE " BEFORE ")"

#define SOURCE_OF_HIT                                                                              \
    "(SELECT CASE WHEN sender = '" SENDER_CFATS "' THEN 'alarm'"                                   \
    "   WHEN sender = '" SENDER_RADIO "' THEN 'radio'"                                             \
    "   WHEN starts_with(sender, '" SENDER_OWN_PREFIX "') THEN 'logger' ELSE 'call' END"           \
    " FROM (SELECT context::json->>'sender' AS sender FROM leaf WHERE leaf.seq = hit.seq) AS one)"

#define IS_OF(scope)                                                                               \
    " CASE WHEN incident IS NOT NULL THEN "                                                        \
    AGENCY_FILTER("incident", "incident", "ARRAY(SELECT incident FROM placed)", scope)                 \
    " WHEN call_key IS NOT NULL THEN "                                                             \
    AGENCY_FILTER("call", "call_key", "ARRAY(SELECT call_key FROM placed WHERE incident IS NULL)", scope) \
    " ELSE "                                                                                       \
    AGENCY_FILTER("record", "seq", "ARRAY(SELECT seq FROM placed WHERE call_key IS NULL)", scope) " END"

/*
 * Gives the latest hit of each incident, call with no incident and lone record, if it is of source
 * $6, open to the agencies $7 and of agency $8. Last comes the place reached, with no key.
 */
#define SUBJECTS                                                                                   \
    ", latest AS (SELECT DISTINCT ON (call_key, incident_key, lone) time, seq, call_key,"          \
    "     incident_key FROM (SELECT time, seq, call_key, incident_key,"                            \
    "     CASE WHEN call_key IS NULL AND incident_key IS NULL THEN seq END AS lone FROM hit"       \
    "     WHERE $6 = '' OR $6 = " SOURCE_OF_HIT ") AS sourced"                                     \
    "   ORDER BY call_key, incident_key, lone, time DESC, seq DESC),"                              \
    " placed AS (SELECT latest.*, coalesce(latest.incident_key, named.incident_key) AS incident"   \
    "   FROM latest LEFT JOIN LATERAL (SELECT DISTINCT incident_key FROM event"                    \
    "     WHERE call_key = latest.call_key AND latest.incident_key IS NULL"                        \
    "     AND event.incident_key::text IS NOT NULL) AS named ON true)"                             \
    " SELECT * FROM (SELECT time, seq, coalesce(incident, call_key,"                               \
    "     (SELECT id FROM leaf WHERE leaf.seq = placed.seq)) AS key,"                              \
    "     incident IS NOT NULL, call_key IS NOT NULL"                                              \
    "   FROM placed WHERE " IS_OF("$7") " AND " IS_OF("$8")                                        \
    "   UNION ALL SELECT time, seq, NULL, NULL, NULL FROM reached) AS every"                       \
    " ORDER BY key IS NULL, time DESC, seq DESC, key"

/* If it `is_sifted`, $9 has the numbers that the sieve has passed. */
static const char *stretch_sql(enum search_stage stage, bool is_sifted)
{
    switch (stage) {
    case SEARCH_BEGUN: return BY_ID SUBJECTS;
    case SEARCH_IN_WORDS:
        return is_sifted ? IN_WORDS(SIFTED_DAYS) SUBJECTS : IN_WORDS("NULL") SUBJECTS;
    case SEARCH_IN_IDS:
        return is_sifted ? IN_SIFTED(OWN_IDS) SUBJECTS : IN_IDS(OWN_IDS) SUBJECTS;
    case SEARCH_IN_LOG_IDS:
        return is_sifted ? IN_SIFTED(LOG_ID_OF("sifted")) SUBJECTS
                         : IN_IDS(LOG_ID_OF("event")) SUBJECTS;
    case SEARCH_IN_AREA: return IN_AREA SUBJECTS;
    default: return IN_ALL SUBJECTS;
    }
}

#define ANY_LOCATED                                                                                \
    " SELECT count(*) FROM location WHERE seq = ANY (ARRAY(SELECT seq FROM hit))"                  \
    " AND " LOCATED("$3", "$4", "$5")

static const char *const in_area[] = {
    [RESULT_INCIDENT] = HITS_OF_INCIDENT ANY_LOCATED,
    [RESULT_CALL] = HITS_OF_CALL ANY_LOCATED,
    [RESULT_EVENT] = "WITH hit AS (SELECT seq FROM leaf WHERE id = $1 AND $2 = '')" ANY_LOCATED,
};

/* clang-format on */

struct candidate {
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
    char *id;    /* the question, taken for an id or part of one */
    bool is_by_log_id;
    enum search_stage sifted_stage;
    char *sifted; /* the numbers that this stage need read, or NULL for all */

    /* Of the stretch in hand. */
    struct candidate *candidates;
    size_t candidate_count;
    struct search_cursor reached;
};

static bool take_key(void *key, const PGresult *row)
{
    size_t len;
    const void *bytes = row_bytes(row, PQnfields(row) == 1 ? 0 : 2, &len);
    if (len == sizeof(struct id_key))
        memcpy(key, bytes, len);
    return true;
}

static bool take_candidate(void *arg, const PGresult *row)
{
    struct search *search = arg;
    struct candidate candidate = {.time = row_time(row, 0), .seq = row_int(row, 1)};
    if (!row_text(row, 2)) {
        search->reached =
            (struct search_cursor){search->page->next.stage, candidate.time, candidate.seq};
        return true;
    }
    take_key(&candidate.key, row);
    candidate.kind = row_bool(row, 3)   ? RESULT_INCIDENT
                     : row_bool(row, 4) ? RESULT_CALL
                                        : RESULT_EVENT;
    *MEM_PUSH(search->candidates, search->candidate_count) = candidate;
    return true;
}

static void add_padded_key(struct params *values, const char *digits, size_t len, unsigned pad)
{
    struct id_key key = {0};
    for (size_t i = 0; i < 2 * sizeof key; i++) {
        unsigned long digit = i < len ? strtoul((char[]){digits[i], '\0'}, NULL, 16) : pad;
        key.bytes[i / 2] = (unsigned char)(key.bytes[i / 2] << 4 | digit);
    }
    params_key(values, &key);
}

/* The log ids that the question is, or starts. With none, the range is empty. */
static bool add_log_id_range(const char *text, struct params *values)
{
    const char *mark = strcasestr(text, "logid:");
    const char *digits = mark ? mark + strlen("logid:") : text;
    size_t len = strspn(digits, HEX_DIGITS);
    bool fits = len >= LOG_ID_PART_MIN && len <= 2 * sizeof(struct id_key) &&
                (!digits[len] || digits[len] == ':');
    add_padded_key(values, digits, fits ? len : 0, fits ? 0 : 0xf);
    add_padded_key(values, digits, fits ? len : 0, fits ? 0xf : 0);
    return fits;
}

static const char *senders_text(const struct search *search, enum search_stage stage)
{
    if (stage == SEARCH_IN_WORDS)
        return search->query;
    if (stage == SEARCH_IN_IDS || stage == SEARCH_IN_LOG_IDS)
        return search->id;
    return search->terms->wants_calls ? "calls too" : "";
}

static bool is_id_part(const char *text)
{
    return strlen(text) >= ID_PART_MIN && !strpbrk(text, TEXT_SPACES "+") &&
           (strpbrk(text, "0123456789:.") || !text[strspn(text, HEX_DIGITS)]);
}

/* All its digits are found by the index. Fewer than eight would be in too many by chance. */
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
    case SEARCH_BEGUN:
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
    return (struct search_cursor){stage, search->terms->end, INT64_MAX};
}

/* Once for each stage of a page. */
static bool sift_stage(struct search *search)
{
    struct search_cursor place = search->page->next;
    const char *id = search->id;
    if (!id || place.stage == search->sifted_stage)
        return true;
    free(search->sifted);
    search->sifted = NULL;
    search->sifted_stage = place.stage;
    switch (place.stage) {
    case SEARCH_IN_WORDS:
        return ngram_lookup_keywords(search->db, search->query, search->terms->start, place.time,
                                     &search->sifted);
    case SEARCH_IN_IDS:
        return ngram_lookup_part(search->db, NGRAM_FIELD_ID, id, strlen(id), &search->sifted);
    case SEARCH_IN_LOG_IDS:
        return ngram_lookup_part(search->db, NGRAM_FIELD_LOG_ID, id, strspn(id, HEX_DIGITS),
                                 &search->sifted);
    default:
        return true;
    }
}

static bool read_stretch(struct search *search, int64_t size)
{
    const struct search_terms *terms = search->terms;
    struct search_cursor place = search->page->next;
    struct params values = {0};
    params_time(&values, place.time);
    params_int(&values, place.seq);
    params_time(&values, terms->start);
    params_int(&values, size);
    params_text(&values, senders_text(search, place.stage));
    params_text(&values, terms->source ? terms->source : "");
    agency_filter_add_value(&values, search->viewer->user);
    params_text(&values, terms->agency ? terms->agency : "");
    if (place.stage == SEARCH_BEGUN) {
        params_key_of(&values, terms->text);
        search->is_by_log_id = add_log_id_range(search->id, &values);
        params_key_of(&values, search->id);
    } else if (place.stage == SEARCH_IN_AREA) {
        params_shape(&values, &terms->area);
    } else if (search->sifted) {
        params_text(&values, search->sifted);
    }
    free(search->candidates);
    search->candidates = NULL;
    search->candidate_count = 0;
    search->reached = start_of(search, place.stage + 1);
    return db_query(search->db, stretch_sql(place.stage, search->sifted), &values, take_candidate,
                    search);
}

static bool is_in_area(const struct search *search, const struct candidate *candidate, bool *answer)
{
    struct params values = {0};
    int64_t count = 0;
    *answer = !search->terms->area.kind || search->page->next.stage == SEARCH_IN_AREA;
    if (*answer)
        return true;
    params_key(&values, &candidate->key);
    params_text(&values, "");
    params_shape(&values, &search->terms->area);
    bool ok = db_number(search->db, in_area[candidate->kind], &values, &count);
    *answer = count > 0;
    return ok;
}

static bool find_whole(struct db *db, const struct candidate *candidate, struct id_key *whole)
{
    static const char sql[] = "SELECT key FROM merged_whole(ARRAY[$1]) AS key ORDER BY key LIMIT 1";
    struct params values = {0};
    *whole = candidate->key;
    if (candidate->kind != RESULT_INCIDENT)
        return true;
    params_key(&values, &candidate->key);
    return db_query(db, sql, &values, take_key, whole);
}

static bool add_subject(struct search *search, const struct candidate *candidate)
{
    struct search_page *page = search->page;
    enum search_stage stage = page->next.stage;
    struct id_key whole;
    bool is_wanted;
    if (!find_whole(search->db, candidate, &whole))
        return false;
    for (size_t i = 0; i < page->count; i++)
        if (page->subjects[i].kind == candidate->kind &&
            memcmp(&page->subjects[i].key, &whole, sizeof whole) == 0)
            return true;
    if (!is_in_area(search, candidate, &is_wanted))
        return false;
    if (!is_wanted)
        return true;
    bool shows_hit = stage == SEARCH_IN_WORDS || stage == SEARCH_IN_AREA ||
                     stage == SEARCH_IN_LOG_IDS || (stage == SEARCH_BEGUN && search->is_by_log_id);
    struct search_result *subject = MEM_PUSH(page->subjects, page->count);
    bool ok = search_result_read(search->db, candidate->kind, &candidate->key,
                                 shows_hit ? candidate->seq : 0, subject);
    subject->key = whole;
    return ok;
}

/* A page ends between records, so one that is in several incidents may take it past its limit. */
static bool take_stretch(struct search *search, int64_t deadline)
{
    struct search_page *page = search->page;
    for (size_t i = 0; i < search->candidate_count; i++) {
        const struct candidate *candidate = &search->candidates[i];
        bool is_next_record = i > 0 && candidate->seq != candidate[-1].seq;
        bool is_due = page->count >= search->terms->limit || timestamp_monotonic() > deadline;
        if (is_due && is_next_record) {
            page->next.time = candidate->time;
            page->next.seq = candidate->seq + 1;
            return true;
        }
        if (!add_subject(search, candidate))
            return false;
    }
    /* A whole URN that has been found is no part of another. */
    bool is_found =
        page->next.stage == SEARCH_BEGUN && page->count && text_starts(search->id, "urn:");
    page->next = is_found ? start_of(search, SEARCH_ENDED) : search->reached;
    return true;
}

static bool fill_page(struct search *search)
{
    struct search_page *page = search->page;
    struct search_cursor asked = search->terms->place;
    int64_t deadline = timestamp_monotonic() + PAGE_TIME;
    int64_t size = STRETCH_FIRST;
    page->next =
        asked.seq && has_stage(search, asked.stage) ? asked : start_of(search, asked.stage);
    while (page->next.stage < SEARCH_ENDED) {
        int64_t began = timestamp_monotonic();
        if (!sift_stage(search) || !read_stretch(search, size) ||
            !take_stretch(search, deadline + PAGE_TIME))
            return false;
        if (page->count >= search->terms->limit || timestamp_monotonic() > deadline)
            break;
        if (size < STRETCH_MAX && timestamp_monotonic() - began < PAGE_TIME / 8)
            size *= 4;
    }
    return true;
}

static bool find_long_texts(const struct search *search)
{
    static const char sql[] =
        "SELECT count(*) FROM (SELECT FROM search"
        " WHERE is_cut AND time BETWEEN $1 AND $2 LIMIT 1) AS one";
    struct params values = {0};
    int64_t count = 0;
    if (!search->query)
        return true;
    params_time(&values, search->terms->start);
    params_time(&values, search->terms->end);
    bool ok = db_number(search->db, sql, &values, &count);
    search->page->has_long_texts = count > 0;
    return ok;
}

/* Everybody passes the list of recent incidents, which would bury an incident's true readers. */
static bool record_reading(const struct search *search, struct error *err)
{
    const struct search_page *page = search->page;
    struct buf more = {0};
    for (size_t i = 0; i < page->count; i++) {
        const struct search_result *subject = &page->subjects[i];
        builder_add_detail(&more, "ReadLogId", subject->headline.log_id);
        builder_add_detail(&more, "ReadLogId", subject->match.log_id);
        if (search->terms->text && subject->kind != RESULT_EVENT)
            builder_add_detail(
                &more, subject->kind == RESULT_CALL ? "ReadCallId" : "ReadIncidentId", subject->id);
    }
    struct access_record reading = {.terms = search->terms->words, .more = more.data};
    bool ok = !page->count || access_log_commit(search->viewer, reading, err);
    buf_free(&more);
    return ok;
}

enum query_result search_run(struct db *db, const struct viewer *viewer,
                             const struct search_terms *terms, struct search_page *page,
                             struct error *err)
{
    struct search search = {.db = db, .viewer = viewer, .terms = terms, .page = page};
    *page = (struct search_page){0};
    search.query = terms->text ? tokenizer_query(terms->text) : NULL;
    search.id = terms->text ? id_normalize(terms->text) : NULL;
    bool ok = (db_connect(db) && db_script(db, "BEGIN READ ONLY; " READ_IN_ORDER) &&
               fill_page(&search) && find_long_texts(&search)) ||
              FAIL(err, "%s", db->cause.text);
    db_roll_back(db);
    ok = ok && record_reading(&search, err);
    free(search.candidates);
    free(search.sifted);
    free(search.query);
    free(search.id);
    return ok ? QUERY_DONE : QUERY_UNAVAILABLE;
}

void search_page_free(struct search_page *page)
{
    for (size_t i = 0; i < page->count; i++)
        search_result_free(&page->subjects[i]);
    free(page->subjects);
}

void search_terms_free(struct search_terms *terms)
{
    free(terms->text);
    free(terms->agency);
    free(terms->source);
    free(terms->words);
    shape_free(&terms->area);
}
