#include "store/scan/ledger_epochs.h"

static struct epoch *add(struct epochs *epochs, int64_t first_seq, const char *note)
{
    struct error unused;
    if (epochs->count && epochs->items[epochs->count - 1].end_seq > first_seq)
        epochs->items[epochs->count - 1].end_seq = first_seq;
    struct epoch *epoch = MEM_PUSH(epochs->items, epochs->count);
    epoch->first_seq = first_seq;
    epoch->note = mem_copy(note);
    if (!checkpoint_parse(note, &epoch->checkpoint, &unused) ||
        checkpoint_first_seq(&epoch->checkpoint) != first_seq)
        epoch->checkpoint = (struct checkpoint){0};
    epoch->end_seq = first_seq + (int64_t)epoch->checkpoint.size;
    return epoch;
}

/* If the checkpoint is unusable, the size comes from the leaves, so that they are still checked. */
static bool take_epoch(void *epochs, const PGresult *row)
{
    struct epoch *epoch = add(epochs, row_int(row, 0), row_text(row, 1));
    if (!*epoch->checkpoint.origin && row_int(row, 2) >= epoch->first_seq)
        epoch->end_seq = row_int(row, 2) + 1;
    return true;
}

/* Steps back from each epoch's last index entry, so that the head's old versions are not read. */
bool epochs_read(struct db *db, struct epochs *out)
{
    static const char sql[] =
        "WITH RECURSIVE found AS ("
        "  (SELECT first_seq, checkpoint FROM epoch ORDER BY first_seq DESC LIMIT 1)"
        "  UNION ALL SELECT earlier.* FROM found, LATERAL (SELECT first_seq, checkpoint FROM epoch"
        "   WHERE first_seq < found.first_seq ORDER BY first_seq DESC LIMIT 1) AS earlier) "
        "SELECT first_seq, coalesce(left(checkpoint, 16384), ''),"
        " (SELECT max(seq) FROM leaf WHERE seq < 1::bigint << 62)"
        " FROM found WHERE first_seq > 0 ORDER BY first_seq";
    *out = (struct epochs){0};
    return db_query(db, sql, NULL, take_epoch, out);
}

void epochs_end_with(struct epochs *epochs, const char *note)
{
    struct checkpoint checkpoint;
    struct error unused;
    if (!checkpoint_parse(note, &checkpoint, &unused))
        abort();
    int64_t first_seq = checkpoint_first_seq(&checkpoint);
    while (epochs->count && epochs->items[epochs->count - 1].first_seq >= first_seq)
        free(epochs->items[--epochs->count].note);
    add(epochs, first_seq, note);
}

const struct epoch *epochs_find(const struct epochs *epochs, int64_t seq)
{
    for (size_t i = 0; i < epochs->count; i++)
        if (seq >= epochs->items[i].first_seq && seq < epochs->items[i].end_seq)
            return &epochs->items[i];
    return NULL;
}

int64_t epochs_last_seq(const struct epochs *epochs)
{
    return epochs->count ? epochs->items[epochs->count - 1].end_seq - 1 : 0;
}

int64_t epochs_record_count(const struct epochs *epochs)
{
    int64_t count = 0;
    for (size_t i = 0; i < epochs->count; i++)
        count += epochs->items[i].end_seq - epochs->items[i].first_seq;
    return count;
}

void epochs_free(struct epochs *epochs)
{
    for (size_t i = 0; i < epochs->count; i++)
        free(epochs->items[i].note);
    free(epochs->items);
    *epochs = (struct epochs){0};
}
