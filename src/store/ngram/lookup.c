#include "store/ngram/lookup.h"

#include <inttypes.h>
#include <string.h>

/* Together these keep one chunk of a search within about a second. */
enum {
    PASSED_MAX = 1024 * NGRAM_BLOCK,
    UNCOVERED_MAX = 2 * NGRAM_SEGMENT_LARGEST,
    PASSED_SHARE_MAX = 4, /* one record in this many */
};

/* A step that is not one of these is the index of a slot, which a block must have. */
enum {
    STEP_OPEN = -1,
    STEP_OR = -2,
    STEP_CLOSE = -3
};

struct ngram_lookup {
    uint32_t *slots; /* distinct */
    int *steps;
    size_t slot_count, step_count;

    int64_t next_seq; /* the first record after the segments read so far */
    int64_t covered_count, passed_count;
    struct buf passed, uncovered; /* ranges, each with a comma after it */
};

static void add_step(struct ngram_lookup *lookup, int step)
{
    *MEM_PUSH(lookup->steps, lookup->step_count) = step;
}

static void add_grams(struct ngram_lookup *lookup, enum ngram_field field, const char *text,
                      size_t len)
{
    for (size_t at = 0; at + NGRAM_BYTES <= len; at++) {
        uint32_t slot = ngram_segment_slot(field, text + at);
        size_t index = 0;
        while (index < lookup->slot_count && lookup->slots[index] != slot)
            index++;
        if (index == lookup->slot_count)
            *MEM_PUSH(lookup->slots, lookup->slot_count) = slot;
        add_step(lookup, (int)index);
    }
}

/* '@word' is stored as '19723.word', and '@word':* is a prefix. Returns the closing quote. */
static const char *add_lexeme(struct ngram_lookup *lookup, const char *at)
{
    const char *word = at + strlen("'@");
    const char *end = strchr(word, '\'');
    char *stored = mem_format(".%.*s%s", (int)(end - word), word, end[1] == ':' ? "" : "'");
    add_grams(lookup, NGRAM_FIELD_KEYWORDS, stored, strlen(stored));
    free(stored);
    return end;
}

static void add_query(struct ngram_lookup *lookup, const char *query)
{
    for (const char *at = query; *at; at++) {
        if (*at == '\'')
            at = add_lexeme(lookup, at);
        else if (strchr("(|)", *at))
            add_step(lookup, *at == '(' ? STEP_OPEN : *at == '|' ? STEP_OR : STEP_CLOSE);
    }
}

/*
 * Returns a mask of which of eight blocks may match. The slots are `width` bytes apart in `bits`.
 */
static unsigned match_blocks(const struct ngram_lookup *lookup, const unsigned char *bits,
                             size_t width)
{
    unsigned before = 0xff; /* all that came before the parenthesis */
    unsigned any = 0;       /* of its alternatives so far */
    unsigned all = 0xff;
    for (size_t i = 0; i < lookup->step_count; i++) {
        int step = lookup->steps[i];
        if (step == STEP_OPEN) {
            before = all;
            any = 0;
            all = 0xff;
        } else if (step == STEP_OR) {
            any |= all;
            all = 0xff;
        } else if (step == STEP_CLOSE) {
            all = before & (any | all);
        } else {
            all &= bits[(size_t)step * width];
        }
    }
    return all;
}

static void add_range(struct buf *ranges, int64_t first, int64_t end)
{
    if (first < end)
        buf_printf(ranges, "[%" PRId64 ",%" PRId64 "),", first, end);
}

static void pass_block(struct ngram_lookup *lookup, int64_t first)
{
    lookup->passed_count += NGRAM_BLOCK;
    if (lookup->passed_count <= PASSED_MAX)
        add_range(&lookup->passed, first, first + NGRAM_BLOCK);
}

/* A malformed segment covers nothing. */
static bool take_segment(void *arg, const PGresult *row)
{
    struct ngram_lookup *lookup = arg;
    struct range segment = {row_int(row, 0), row_int(row, 1)};
    size_t width = ngram_segment_width(segment);
    size_t len;
    const unsigned char *bits = row_bytes(row, 2, &len);
    if (!width || len != width * lookup->slot_count || segment.first < lookup->next_seq ||
        segment.last == INT64_MAX)
        return true;
    add_range(&lookup->uncovered, lookup->next_seq, segment.first);
    lookup->next_seq = segment.last + 1;
    lookup->covered_count += lookup->next_seq - segment.first;
    for (size_t byte = 0; byte < width; byte++)
        for (unsigned passed = match_blocks(lookup, bits + byte, width); passed;
             passed &= passed - 1)
            pass_block(lookup, segment.first + (int64_t)(8 * byte + (size_t)__builtin_ctz(passed)) *
                                                   NGRAM_BLOCK);
    return true;
}

static bool read_segments(struct db *db, struct ngram_lookup *lookup)
{
    static const char sql[] =
        "SELECT first_seq, last_seq, (SELECT string_agg(("
        "     SELECT substring(bits FROM (slot * width % $2)::int + 1 FOR width::int) FROM sieve"
        "     WHERE first_seq = segment.first_seq AND piece = slot * width / $2), '' ORDER BY "
        "place)"
        "   FROM unnest($1::bigint[]) WITH ORDINALITY AS asked (slot, place))"
        " FROM (SELECT first_seq, last_seq, (last_seq % $4 - first_seq % $4 + 1) / $3 AS width"
        "   FROM sieve WHERE piece = 0 ORDER BY first_seq OFFSET 0) AS segment"
        " WHERE width > 0 ORDER BY first_seq";
    struct params params = {0};
    struct buf slots = {0};
    for (size_t i = 0; i < lookup->slot_count; i++)
        buf_printf(&slots, "%c%" PRIu32, i ? ',' : '{', lookup->slots[i]);
    buf_putc(&slots, '}');
    params_text(&params, buf_text(&slots));
    params_int(&params, NGRAM_PIECE_BYTES);
    params_int(&params, NGRAM_SEGMENT_SMALLEST);
    params_int(&params, NGRAM_SEGMENT_LARGEST);
    buf_free(&slots);
    return db_query(db, sql, &params, take_segment, lookup);
}

/* Returns a multirange of `more`, the uncovered ranges and everything after the last segment. */
static char *with_tail(const struct ngram_lookup *lookup, const char *more)
{
    return mem_format("{%s%s[%" PRId64 ",%" PRId64 ")}", more, buf_text(&lookup->uncovered),
                      lookup->next_seq, INT64_MAX);
}

/* The size of the ranges does not tell, since expired records are uncovered too. */
static bool has_few_uncovered(struct db *db, const struct ngram_lookup *lookup, bool *answer)
{
    static const char sql[] =
        "SELECT count(*) FROM (SELECT FROM" NGRAM_CANDIDATES("$1", "event") " LIMIT $2 + 1) AS few";
    int64_t most = lookup->covered_count < UNCOVERED_MAX ? lookup->covered_count : UNCOVERED_MAX;
    int64_t count;
    struct params params = {0};
    char *numbers = with_tail(lookup, "");
    params_text(&params, numbers);
    params_int(&params, most);
    free(numbers);
    bool ok = db_number(db, sql, &params, &count);
    *answer = count <= most;
    return ok;
}

/* Also frees the contents of `lookup`. */
static bool run_lookup(struct db *db, struct ngram_lookup *lookup, char **numbers)
{
    bool ok = !lookup->slot_count || read_segments(db, lookup);
    bool helps = ok && lookup->covered_count && lookup->passed_count <= PASSED_MAX &&
                 lookup->passed_count <= lookup->covered_count / PASSED_SHARE_MAX;
    ok = ok && (!helps || has_few_uncovered(db, lookup, &helps));
    *numbers = ok && helps ? with_tail(lookup, buf_text(&lookup->passed)) : NULL;
    free(lookup->slots);
    free(lookup->steps);
    buf_free(&lookup->passed);
    buf_free(&lookup->uncovered);
    return ok;
}

bool ngram_lookup_part(struct db *db, enum ngram_field field, const char *part, size_t len,
                       char **numbers)
{
    struct ngram_lookup lookup = {0};
    add_grams(&lookup, field, part, len);
    return run_lookup(db, &lookup, numbers);
}

bool ngram_lookup_keywords(struct db *db, const char *query, int64_t start, int64_t end,
                           char **numbers)
{
    /* The keyword index costs one lookup per day, and the n-gram index one per segment. */
    static const char sql[] =
        "SELECT count(*) WHERE (SELECT count(*) FROM sieve WHERE piece = 0) < ("
        " SELECT extract(day FROM max(time) - min(time)) FROM event WHERE time BETWEEN $1 AND $2)";
    struct ngram_lookup lookup = {0};
    struct params params = {0};
    int64_t is_cheaper;
    *numbers = NULL;
    params_time(&params, start);
    params_time(&params, end);
    if (!db_number(db, sql, &params, &is_cheaper))
        return false;
    if (is_cheaper)
        add_query(&lookup, query);
    return run_lookup(db, &lookup, numbers);
}
