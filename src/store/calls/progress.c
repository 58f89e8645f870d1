#include "store/calls/progress.h"

#include "store/calls/update.h"
#include "store/tables/reader_version.h"

#define CATCH_UP_TIME SECOND

enum {
    BATCH_RECORDS = 2048
};

/* The rows and the mark are lost together or not at all, so the commit need not wait for a disk. */
static const char begin_sql[] =
    "BEGIN; SET LOCAL synchronous_commit = off; SET LOCAL enable_seqscan = off;"
    " SET LOCAL enable_bitmapscan = off";

static bool take_progress(void *arg, const PGresult *row)
{
    struct call_progress *progress = arg;
    int64_t last_seq = row_int(row, 0);
    int64_t head = row_int(row, 1);
    *progress = (struct call_progress){.last_seq = last_seq,
                                       .new_records = head > last_seq ? head - last_seq : 0,
                                       .stale_records = row_int(row, 2)};
    progress->pending_records =
        progress->stale_records + (row_bool(row, 3) ? progress->new_records : 0);
    return true;
}

/* Each read adds a record, so it is worth knowing that the few new records are of no call. */
static bool read_progress(struct db *db, struct call_progress *out)
{
    struct params params = {0};
    params_text(&params, reader_version());
    return db_query(db, "SELECT * FROM call_backlog($1)", &params, take_progress, out);
}

bool calls_advance(struct db *db, struct call_progress *out)
{
    int64_t has_lock;
    bool ok = db_script(db, begin_sql) &&
              db_number(db, "SELECT count(*) WHERE try_lock_calls()", NULL, &has_lock) &&
              read_progress(db, out);
    if (ok && has_lock && out->new_records) {
        int64_t count = out->new_records < BATCH_RECORDS ? out->new_records : BATCH_RECORDS;
        ok = call_update_add(db, (struct range){out->last_seq + 1, out->last_seq + count}) &&
             db_script(db, "COMMIT");
        out->last_seq += count;
        out->new_records -= count;
        out->pending_records = out->stale_records + out->new_records;
    }
    db_roll_back(db);
    return ok;
}

bool calls_catch_up(struct db *db, struct call_progress *out)
{
    int64_t deadline = timestamp_monotonic() + CATCH_UP_TIME;
    if (!db_connect(db) || !read_progress(db, out))
        return false;
    if (out->pending_records == out->stale_records)
        return true;
    int64_t wanted = out->last_seq + out->new_records;
    while (out->last_seq < wanted && out->new_records && timestamp_monotonic() < deadline)
        if (!calls_advance(db, out))
            return false;
    /* What arrived after the request is not missing from its answer. */
    if (out->last_seq >= wanted)
        out->pending_records = out->stale_records;
    return true;
}
