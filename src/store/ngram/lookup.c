#include "store/ngram/lookup.h"

#include <inttypes.h>
#include <string.h>

/* Together they keep a stretch of a search within about a second. */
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

struct sifting {
    uint32_t *slots; /* distinct */
    int *steps;
    size_t slot_count, step_count;

    int64_t next_seq; /* the first after the tiles so far */
    int64_t covered_count, passed_count;
    struct buf passed, uncovered; /* ranges, each with a comma after it */
};

static void add_step(struct sifting *sifting, int step)
{
    *MEM_PUSH(sifting->steps, sifting->step_count) = step;
}

static void add_grams(struct sifting *sifting, enum ngram_field field, const char *text, size_t len)
{
    for (size_t at = 0; at + NGRAM_BYTES <= len; at++) {
        uint32_t slot = ngram_segment_slot(field, text + at);
        size_t index = 0;
        while (index < sifting->slot_count && sifting->slots[index] != slot)
            index++;
        if (index == sifting->slot_count)
            *MEM_PUSH(sifting->slots, sifting->slot_count) = slot;
        add_step(sifting, (int)index);
    }
}

/* '@word' is stored as '19723.word', and '@word':* leaves its end open. Gives the closing quote. */
static const char *add_lexeme(struct sifting *sifting, const char *at)
{
    const char *word = at + strlen("'@");
    const char *end = strchr(word, '\'');
    char *stored = mem_format(".%.*s%s", (int)(end - word), word, end[1] == ':' ? "" : "'");
    add_grams(sifting, NGRAM_FIELD_KEYWORDS, stored, strlen(stored));
    free(stored);
    return end;
}

static void add_query(struct sifting *sifting, const char *query)
{
    for (const char *at = query; *at; at++) {
        if (*at == '\'')
            at = add_lexeme(sifting, at);
        else if (strchr("(|)", *at))
            add_step(sifting, *at == '(' ? STEP_OPEN : *at == '|' ? STEP_OR : STEP_CLOSE);
    }
}

/* Which of eight blocks pass. Their bits of each slot are `width` bytes apart. */
static unsigned judge(const struct sifting *sifting, const unsigned char *bits, size_t width)
{
    unsigned before = 0xff; /* all that came before the parenthesis */
    unsigned any = 0;       /* of its alternatives so far */
    unsigned all = 0xff;
    for (size_t i = 0; i < sifting->step_count; i++) {
        int step = sifting->steps[i];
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

static void pass_block(struct sifting *sifting, int64_t first)
{
    sifting->passed_count += NGRAM_BLOCK;
    if (sifting->passed_count <= PASSED_MAX)
        add_range(&sifting->passed, first, first + NGRAM_BLOCK);
}

/* A tile that is malformed covers nothing. */
static bool take_tile(void *arg, const PGresult *row)
{
    struct sifting *sifting = arg;
    struct range tile = {row_int(row, 0), row_int(row, 1)};
    size_t width = ngram_segment_width(tile);
    size_t len;
    const unsigned char *bits = row_bytes(row, 2, &len);
    if (!width || len != width * sifting->slot_count || tile.first < sifting->next_seq ||
        tile.last == INT64_MAX)
        return true;
    add_range(&sifting->uncovered, sifting->next_seq, tile.first);
    sifting->next_seq = tile.last + 1;
    sifting->covered_count += sifting->next_seq - tile.first;
    for (size_t byte = 0; byte < width; byte++)
        for (unsigned passed = judge(sifting, bits + byte, width); passed; passed &= passed - 1)
            pass_block(sifting, tile.first + (int64_t)(8 * byte + (size_t)__builtin_ctz(passed)) *
                                                 NGRAM_BLOCK);
    return true;
}

static bool read_tiles(struct db *db, struct sifting *sifting)
{
    static const char sql[] =
        "SELECT first_seq, last_seq, (SELECT string_agg(("
        "     SELECT substring(bits FROM (slot * width % $2)::int + 1 FOR width::int) FROM sieve"
        "     WHERE first_seq = tile.first_seq AND piece = slot * width / $2), '' ORDER BY place)"
        "   FROM unnest($1::bigint[]) WITH ORDINALITY AS asked (slot, place))"
        " FROM (SELECT first_seq, last_seq, (last_seq % $4 - first_seq % $4 + 1) / $3 AS width"
        "   FROM sieve WHERE piece = 0 ORDER BY first_seq OFFSET 0) AS tile"
        " WHERE width > 0 ORDER BY first_seq";
    struct params values = {0};
    struct buf slots = {0};
    for (size_t i = 0; i < sifting->slot_count; i++)
        buf_printf(&slots, "%c%" PRIu32, i ? ',' : '{', sifting->slots[i]);
    buf_putc(&slots, '}');
    params_text(&values, buf_text(&slots));
    params_int(&values, NGRAM_PIECE_BYTES);
    params_int(&values, NGRAM_SEGMENT_SMALLEST);
    params_int(&values, NGRAM_SEGMENT_LARGEST);
    buf_free(&slots);
    return db_query(db, sql, &values, take_tile, sifting);
}

/* The ranges, and all that comes after the last tile. */
static char *with_tail(const struct sifting *sifting, const char *more)
{
    return mem_format("{%s%s[%" PRId64 ",%" PRId64 ")}", more, buf_text(&sifting->uncovered),
                      sifting->next_seq, INT64_MAX);
}

/* The numbers alone do not tell, since those of records that have expired are uncovered too. */
static bool has_few_uncovered(struct db *db, const struct sifting *sifting, bool *answer)
{
    static const char sql[] =
        "SELECT count(*) FROM (SELECT FROM" NGRAM_CANDIDATES("$1", "event") " LIMIT $2 + 1) AS few";
    int64_t most = sifting->covered_count < UNCOVERED_MAX ? sifting->covered_count : UNCOVERED_MAX;
    int64_t count;
    struct params values = {0};
    char *numbers = with_tail(sifting, "");
    params_text(&values, numbers);
    params_int(&values, most);
    free(numbers);
    bool ok = db_number(db, sql, &values, &count);
    *answer = count <= most;
    return ok;
}

/* Frees what `sifting` holds. */
static bool sift(struct db *db, struct sifting *sifting, char **numbers)
{
    bool ok = !sifting->slot_count || read_tiles(db, sifting);
    bool helps = ok && sifting->covered_count && sifting->passed_count <= PASSED_MAX &&
                 sifting->passed_count <= sifting->covered_count / PASSED_SHARE_MAX;
    ok = ok && (!helps || has_few_uncovered(db, sifting, &helps));
    *numbers = ok && helps ? with_tail(sifting, buf_text(&sifting->passed)) : NULL;
    free(sifting->slots);
    free(sifting->steps);
    buf_free(&sifting->passed);
    buf_free(&sifting->uncovered);
    return ok;
}

bool ngram_lookup_part(struct db *db, enum ngram_field field, const char *part, size_t len,
                       char **numbers)
{
    struct sifting sifting = {0};
    add_grams(&sifting, field, part, len);
    return sift(db, &sifting, numbers);
}

bool ngram_lookup_keywords(struct db *db, const char *query, int64_t start, int64_t end,
                           char **numbers)
{
    /* The keywords' own index costs a look for each day, and the sieve one for each tile. */
    static const char sql[] =
        "SELECT count(*) WHERE (SELECT count(*) FROM sieve WHERE piece = 0) < ("
        " SELECT extract(day FROM max(time) - min(time)) FROM event WHERE time BETWEEN $1 AND $2)";
    struct sifting sifting = {0};
    struct params values = {0};
    int64_t is_cheaper;
    *numbers = NULL;
    params_time(&values, start);
    params_time(&values, end);
    if (!db_number(db, sql, &values, &is_cheaper))
        return false;
    if (is_cheaper)
        add_query(&sifting, query);
    return sift(db, &sifting, numbers);
}
