#include "store/ngram/index.h"

/* No row of a tile's records can change under this lock, once the log has passed them. */
#define BEGIN_LOCKED "BEGIN; SET LOCAL enable_seqscan = off; SELECT lock_old_rows()"

static bool read_head(struct db *db, int64_t *head)
{
    return db_number(db, "SELECT max(seq) FROM leaf", NULL, head);
}

/* The largest tile that has record `seq` and ends before `head`. With none, it is empty. */
static struct range tile_around(int64_t seq, int64_t head, int64_t smallest)
{
    for (int64_t size = NGRAM_SEGMENT_LARGEST; size >= smallest && size >= NGRAM_SEGMENT_SMALLEST;
         size /= NGRAM_SEGMENT_GROWTH) {
        struct range tile = {seq - seq % size, seq - seq % size + (size - 1)};
        if (tile.last < head)
            return tile;
    }
    return (struct range){seq, seq - 1};
}

/* Moves `missing` on to the next tile that is, or empties it. Expired records need no tile. */
static bool find_missing(struct db *db, const struct range *tiles, size_t count, int64_t smallest,
                         struct range *missing)
{
    static const char sql[] = "SELECT coalesce(min(seq), $2) FROM event WHERE seq >= $1";
    int64_t head;
    if (!read_head(db, &head))
        return false;
    for (int64_t seq = missing->last + 1;;) {
        *missing = tile_around(seq, head, smallest);
        for (; count && tiles->first < missing->first; count--)
            tiles++;
        if (missing->last < seq)
            return true;
        if (count && tiles->first == missing->first && tiles->last == missing->last) {
            seq = missing->last + 1;
            continue;
        }
        struct params values = {0};
        params_int(&values, seq);
        params_int(&values, head);
        if (!db_number(db, sql, &values, &seq))
            return false;
        if (seq <= missing->last)
            return true;
    }
}

/* A tile takes the place of the smaller ones within it. */
static bool replace(struct db *db, struct range numbers)
{
    struct params values = {0};
    params_int(&values, numbers.first);
    params_int(&values, numbers.last);
    return db_query(db, "DELETE FROM sieve WHERE first_seq BETWEEN $1 AND $2", &values, NULL,
                    NULL) &&
           ngram_segment_store(db, numbers);
}

/* It never turns back, or it would make a tile again after each commit of a long expiry. */
bool ngram_index_extend(struct db *db, int64_t smallest)
{
    for (struct range missing = {0, -1};;) {
        struct range *tiles = NULL;
        size_t count = 0;
        bool ok = db_script(db, BEGIN_LOCKED) && ngram_segment_list(db, &tiles, &count) &&
                  find_missing(db, tiles, count, smallest, &missing);
        bool is_covered = missing.last < missing.first;
        ok = ok && (is_covered || (replace(db, missing) && db_script(db, "COMMIT")));
        db_roll_back(db);
        free(tiles);
        if (!ok || is_covered)
            return ok;
    }
}

bool ngram_index_drop(struct db *db, struct range numbers)
{
    static const char sql[] =
        "DELETE FROM sieve WHERE first_seq = ANY (ARRAY("
        " SELECT first_seq FROM sieve WHERE piece = 0 AND first_seq <= $2 AND last_seq >= $1))";
    struct params values = {0};
    params_int(&values, numbers.first);
    params_int(&values, numbers.last);
    return db_query(db, sql, &values, NULL, NULL);
}

bool ngram_index_rebuild(struct db *db)
{
    return db_script(db, BEGIN_LOCKED "; DELETE FROM sieve; COMMIT") &&
           ngram_index_extend(db, NGRAM_SEGMENT_SMALLEST);
}

bool ngram_index_verify(struct db *db, void (*on_false)(void *arg, struct range tile), void *arg)
{
    struct range *tiles = NULL;
    size_t count = 0;
    int64_t head;
    bool ok = db_script(db, "SAVEPOINT settings") && read_head(db, &head) &&
              ngram_segment_list(db, &tiles, &count);
    for (size_t i = 0; ok && i < count; i++) {
        /* A tile past the head would hide the records to come. */
        bool is_sound = ngram_segment_width(tiles[i]) && tiles[i].last <= head;
        ok = !is_sound || ngram_segment_compare(db, tiles[i], &is_sound);
        if (ok && !is_sound)
            on_false(arg, tiles[i]);
    }
    free(tiles);
    return ok && db_script(db, "ROLLBACK TO settings");
}
