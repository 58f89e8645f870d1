#include "store/ngram/segment.h"

#include <string.h>
#include <sys/mman.h>

#include "util/encoding.h"

#define BLOCK "128" /* NGRAM_BLOCK, for SQL */

enum {
    /* Per query, so that the database groups them in memory. */
    READ_RECORDS = 16 * NGRAM_SEGMENT_SMALLEST,
    HEX_ID_BYTES = 2 * sizeof(struct id_key),
    STORE_PIECES = 128,
    COLUMN_BYTES = NGRAM_SLOTS + 64, /* padded, or a slot's bytes would share one cache set */
};

_Static_assert(NGRAM_BLOCK == 128, "BLOCK must follow");
_Static_assert(NGRAM_PIECE_BYTES % (NGRAM_SEGMENT_LARGEST / NGRAM_SEGMENT_SMALLEST) == 0,
               "a slot is in one piece");

/* Each returns texts of the records from $1 to $2, with the number of their block in the log. */
static const char *const sources[] = {
    [NGRAM_FIELD_LOG_ID] = "SELECT seq / " BLOCK
                           ", logger, string_agg(uuid_send(id), '') FROM leaf"
                           " WHERE seq BETWEEN $1 AND $2 GROUP BY 1, logger",
    [NGRAM_FIELD_ID] = "SELECT seq / " BLOCK
                       ", concat(call_id, ' ', incident_id) FROM event"
                       " WHERE seq BETWEEN $1 AND $2 GROUP BY 1, call_id, incident_id",
    [NGRAM_FIELD_KEYWORDS] = "SELECT seq / " BLOCK
                             ", keywords::text FROM search"
                             " WHERE seq BETWEEN $1 AND $2",
};

struct segment {
    struct range numbers;
    size_t width, piece_count;
    unsigned char *columns; /* each has a byte of every slot, so that a block's bits are close */
    enum ngram_field field; /* being read */
    size_t matched;         /* pieces that are stored as they should be */
    bool differs;
};

static uint32_t shift_in(uint32_t gram, char byte)
{
    return gram << 8 | (unsigned char)(byte >= 'A' && byte <= 'Z' ? byte - 'A' + 'a' : byte);
}

static uint32_t slot_of(enum ngram_field field, uint32_t gram)
{
    uint64_t hash = ((uint64_t)gram << 2 | field) * UINT64_C(0x9e3779b97f4a7c15);
    hash = (hash ^ hash >> 32) * UINT64_C(0x9e3779b97f4a7c15);
    return (uint32_t)(hash >> 32) % NGRAM_SLOTS;
}

uint32_t ngram_segment_slot(enum ngram_field field, const char *gram)
{
    uint32_t folded = 0;
    for (int i = 0; i < NGRAM_BYTES; i++)
        folded = shift_in(folded, gram[i]);
    return slot_of(field, folded);
}

size_t ngram_segment_width(struct range numbers)
{
    for (int64_t size = NGRAM_SEGMENT_SMALLEST; size <= NGRAM_SEGMENT_LARGEST;
         size *= NGRAM_SEGMENT_GROWTH)
        if (numbers.first >= 0 && numbers.first % size == 0 &&
            numbers.last == numbers.first + (size - 1))
            return (size_t)size / NGRAM_SEGMENT_SMALLEST;
    return 0;
}

struct segment_listing {
    struct range *segments;
    size_t count;
};

static bool take_range(void *arg, const PGresult *row)
{
    struct segment_listing *listing = arg;
    *MEM_PUSH(listing->segments, listing->count) = (struct range){row_int(row, 0), row_int(row, 1)};
    return true;
}

bool ngram_segment_list(struct db *db, struct range **segments, size_t *count)
{
    static const char sql[] = "SELECT first_seq, last_seq FROM sieve WHERE piece = 0 ORDER BY 1, 2";
    struct segment_listing listing = {0};
    bool ok = db_query(db, sql, NULL, take_range, &listing);
    *segments = listing.segments;
    *count = listing.count;
    return ok;
}

static void add_text(struct segment *segment, size_t block, const char *text, size_t len)
{
    unsigned char *column = segment->columns + block / 8 * COLUMN_BYTES;
    enum ngram_field field = segment->field;
    uint32_t gram = 0;
    for (size_t i = 0; i < len; i++) {
        gram = shift_in(gram, text[i]);
        if (i + 1 >= NGRAM_BYTES)
            column[slot_of(field, gram)] |= 1U << block % 8;
    }
}

/* Each id is added separately, so that their order does not matter. */
static void add_log_ids(struct segment *segment, size_t block, const char *ids, size_t len)
{
    struct buf hex = {0};
    encoding_hex(&hex, ids, len);
    for (size_t at = 0; at + HEX_ID_BYTES <= hex.len; at += HEX_ID_BYTES)
        add_text(segment, block, hex.data + at, HEX_ID_BYTES);
    buf_free(&hex);
}

static bool take_text(void *arg, const PGresult *row)
{
    struct segment *segment = arg;
    size_t block = (size_t)(row_int(row, 0) - segment->numbers.first / NGRAM_BLOCK);
    size_t len;
    if (block / 8 >= segment->width)
        return true;
    const char *text = row_bytes(row, 1, &len);
    add_text(segment, block, text, len);
    if (segment->field == NGRAM_FIELD_LOG_ID) {
        const char *ids = row_bytes(row, 2, &len);
        add_log_ids(segment, block, ids, len);
    }
    return true;
}

static bool read_field(struct db *db, struct segment *segment)
{
    int64_t size = segment->numbers.last - segment->numbers.first + 1;
    int64_t step = size < READ_RECORDS ? size : READ_RECORDS;
    for (int64_t done = 0; done < size; done += step) {
        struct params params = {0};
        params_int(&params, segment->numbers.first + done);
        params_int(&params, segment->numbers.first + done + (step - 1));
        if (!db_query(db, sources[segment->field], &params, take_text, segment))
            return false;
    }
    return true;
}

/*
 * Uses mmap, since malloc would keep the megabytes after free. Call segment_free even on failure.
 */
static bool segment_build(struct db *db, struct range numbers, struct segment *segment)
{
    static const char plan_sql[] =
        "SET LOCAL enable_seqscan = off; SET LOCAL enable_bitmapscan = off;"
        "SET LOCAL enable_sort = off; SET LOCAL max_parallel_workers_per_gather = 0";
    *segment = (struct segment){.numbers = numbers, .width = ngram_segment_width(numbers)};
    segment->piece_count = segment->width * NGRAM_SLOTS / NGRAM_PIECE_BYTES;
    void *memory = mmap(NULL, segment->width * COLUMN_BYTES, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
    segment->columns = mem_check(memory == MAP_FAILED ? NULL : memory);
    bool ok = db_script(db, plan_sql);
    for (segment->field = 0; ok && segment->field < COUNT_OF(sources); segment->field++)
        ok = read_field(db, segment);
    return ok;
}

static void segment_free(struct segment *segment)
{
    munmap(segment->columns, segment->width * COLUMN_BYTES);
}

struct piece {
    unsigned char bits[NGRAM_PIECE_BYTES];
};

static struct piece piece_of(const struct segment *segment, size_t number)
{
    struct piece piece = {0};
    size_t slot_count = NGRAM_PIECE_BYTES / segment->width;
    const unsigned char *first = segment->columns + number * slot_count;
    for (size_t slot = 0, at = 0; slot < slot_count; slot++)
        for (size_t column = 0; column < segment->width; column++)
            piece.bits[at++] = first[column * COLUMN_BYTES + slot];
    return piece;
}

bool ngram_segment_store(struct db *db, struct range numbers)
{
    static const char sql[] = "INSERT INTO sieve SELECT * FROM unnest($1, $2, $3, $4)";
    struct segment segment;
    bool ok = segment_build(db, numbers, &segment);
    for (size_t number = 0; ok && number < segment.piece_count;) {
        struct params params = {.is_table = true};
        for (; params.rows < STORE_PIECES && number < segment.piece_count; number++) {
            struct piece piece = piece_of(&segment, number);
            params_int(&params, numbers.first);
            params_int(&params, numbers.last);
            params_int(&params, (int64_t)number);
            params_bytes(&params, piece.bits, sizeof piece.bits);
            params_end_row(&params);
        }
        ok = db_query(db, sql, &params, NULL, NULL);
    }
    segment_free(&segment);
    return ok;
}

static bool take_piece(void *arg, const PGresult *row)
{
    struct segment *segment = arg;
    size_t len;
    const void *bits = row_bytes(row, 1, &len);
    if (segment->matched < segment->piece_count && row_int(row, 0) == (int64_t)segment->matched &&
        len == NGRAM_PIECE_BYTES &&
        memcmp(bits, piece_of(segment, segment->matched).bits, len) == 0)
        segment->matched++;
    else
        segment->differs = true;
    return true;
}

bool ngram_segment_compare(struct db *db, struct range numbers, bool *matches)
{
    static const char sql[] = "SELECT piece, bits FROM sieve WHERE first_seq = $1 ORDER BY piece";
    struct params params = {0};
    struct segment segment;
    bool ok = segment_build(db, numbers, &segment);
    params_int(&params, numbers.first);
    ok = ok && db_query(db, sql, &params, take_piece, &segment);
    *matches = !segment.differs && segment.matched == segment.piece_count;
    params_free(&params);
    segment_free(&segment);
    return ok;
}
