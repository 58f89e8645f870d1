#include "store/calls/whole_table.h"

#include <string.h>

#include "store/calls/progress.h"
#include "store/calls/update.h"
#include "store/tables/reader_version.h"

/* Calls with keys above `after` and up to `last`. The first slice has no lower bound. */
struct slice {
    struct id_key after, last;
    bool is_first, is_last;
};

/* clang-format off */

#define IN_SLICE(after, last, is_first)                                                            \
    "call_key BETWEEN " after " AND " last " AND (" is_first " OR call_key <> " after ")"

static const char slice_end_sql[] =
    "SELECT call_key FROM event WHERE call_key > $1 ORDER BY call_key OFFSET 4096 LIMIT 1";

/* The second part names each stored call, so that one with no records is removed. */
static const char records_sql[] =
    "SELECT * FROM (" CALL_RECORDS " AND " IN_SLICE("$1", "$2", "$3")
    "   AND seq + 0 <= " CALL_PROGRESS ") AS found"
    " FULL JOIN (SELECT call_key FROM call_summary WHERE " IN_SLICE("$1", "$2", "$3") ") AS stored"
    " USING (call_key) ORDER BY call_key";

/* A record after the mark may have joined a response before it to another call. */
static const char differences_sql[] =
    "SELECT coalesce(given.call_id, stored.call_id), given.call_key IS NULL,"
    "  stored.call_key IS NULL, (SELECT string_agg(key, ', ' ORDER BY key) FROM ("
    "    SELECT * FROM json_each_text(to_json(given))"
    "    EXCEPT SELECT * FROM json_each_text(to_json(stored))) AS changed)"
    " FROM (" CALL_CHANGES " OFFSET 0) AS given"
    " FULL JOIN (SELECT * FROM call_summary WHERE " IN_SLICE("$2", "$3", "$4") ") AS stored"
    " ON given.call_key = stored.call_key"
    " WHERE record_send(given) IS DISTINCT FROM record_send(stored)"
    " AND NOT EXISTS (SELECT FROM stale_ranges($5) AS stale, LATERAL (SELECT FROM event"
    "   WHERE call_key = coalesce(given.call_key, stored.call_key)"
    "   AND seq BETWEEN stale.first AND stale.last LIMIT 1) AS one OFFSET 0)"
    " AND coalesce(given.call_key, stored.call_key) NOT IN (SELECT call_key FROM ("
    CALL_QUERIES_NEAR(CALL_PROGRESS " + 1", "9223372036854775807", CALL_PROGRESS) ") AS rejoined)";

#define MARK_IS_WRONG "last_seq NOT BETWEEN 0 AND (SELECT coalesce(max(seq), 0) FROM leaf)"

/* clang-format on */

static bool take_slice_end(void *arg, const PGresult *row)
{
    struct slice *slice = arg;
    size_t len;
    const void *key = row_bytes(row, 0, &len);
    slice->is_last = len != sizeof slice->last;
    if (!slice->is_last)
        memcpy(&slice->last, key, len);
    return true;
}

static void add_bounds(struct params *params, const struct slice *slice)
{
    params_key(params, &slice->after);
    params_key(params, &slice->last);
    params_bool(params, slice->is_first);
}

/* Moves to the next slice, and computes its rows. */
static bool compute_next(struct db *db, struct slice *slice, struct call_changes *changes)
{
    struct params params = {0};
    slice->after = slice->last;
    slice->is_last = true;
    memset(&slice->last, 0xff, sizeof slice->last);
    params_key(&params, &slice->after);
    if (!db_query(db, slice_end_sql, &params, take_slice_end, slice))
        return false;
    add_bounds(&params, slice);
    return call_changes_compute(db, records_sql, &params, changes);
}

static bool take_difference(void *faults, const PGresult *row)
{
    const char *call_id = row_text(row, 0) ? row_text(row, 0) : "with no id";
    if (row_bool(row, 1))
        findings_add(faults, 0, "call %.200s: call_summary has a row for it that no record gives",
                     call_id);
    else if (row_bool(row, 2))
        findings_add(
            faults, 0,
            "call %.200s: its row in call_summary is missing, which hides it from lists and "
            "reports",
            call_id);
    else
        findings_add(faults, 0,
                     "call %.200s: its row in call_summary is not what its records give, in %s",
                     call_id, row_text(row, 3) ? row_text(row, 3) : "its values");
    return true;
}

static bool compare_slice(struct db *db, const struct slice *slice,
                          const struct call_changes *changes, struct findings *faults)
{
    struct params params = {0};
    call_changes_add_value(&params, changes);
    add_bounds(&params, slice);
    params_text(&params, reader_version());
    return db_query(db, differences_sql, &params, take_difference, faults);
}

bool calls_verify(struct db *db, struct findings *faults)
{
    static const char exists_sql[] = "SELECT count(to_regclass('call_progress'))";
    int64_t has_table;
    int64_t is_wrong = 0;
    bool ok =
        db_number(db, exists_sql, NULL, &has_table) &&
        (!has_table ||
         db_number(db, "SELECT count(*) FROM call_progress WHERE " MARK_IS_WRONG, NULL, &is_wrong));
    if (is_wrong)
        findings_add(faults, 0,
                     "call_progress names a record that the log does not have, which would hide "
                     "new calls");
    for (struct slice slice = {.is_first = true}; ok && has_table && !slice.is_last;
         slice.is_first = false) {
        struct call_changes changes = {0};
        ok = compute_next(db, &slice, &changes) && compare_slice(db, &slice, &changes, faults);
        call_changes_free(&changes);
    }
    return ok;
}

bool calls_rebuild(struct db *db)
{
    bool ok = db_script(db,
                        "BEGIN; SELECT lock_calls(); UPDATE call_progress"
                        " SET last_seq = (SELECT coalesce(max(seq), 0) FROM leaf)"
                        " WHERE " MARK_IS_WRONG "; COMMIT");
    for (struct slice slice = {.is_first = true}; ok && !slice.is_last; slice.is_first = false) {
        struct call_changes changes = {0};
        ok = db_script(db, "BEGIN; SELECT lock_calls()") && compute_next(db, &slice, &changes) &&
             call_changes_store(db, &changes) && db_script(db, "COMMIT");
        call_changes_free(&changes);
    }
    db_roll_back(db);
    for (struct call_progress progress = {.new_records = 1}; ok && progress.new_records;)
        ok = calls_advance(db, &progress);
    return ok;
}
