#include "store/calls/update.h"

#include <inttypes.h>

#include "util/encoding.h"

static const struct range NO_RECORDS = {1, 0};

/* clang-format off */

/*
 * The records from which to compute each affected call: its basis and those that are added. If a
 * record of the basis has changed or left the call, another may take its place, so all are read.
 */
static const char records_sql[] =
    "WITH added AS MATERIALIZED ("
    "  SELECT seq, call_key FROM event WHERE seq BETWEEN $1 AND $2 AND call_key IS NOT NULL"
    "  UNION ALL SELECT seq, call_key FROM event"
    "  WHERE query_seq = ANY (string_to_array($3, ',')::bigint[])),"
    " stored AS MATERIALIZED (SELECT call_key, basis, EXISTS ("
    "    SELECT FROM unnest(basis) AS number WHERE number BETWEEN $5 AND $6 OR own.call_key"
    "      IS DISTINCT FROM (SELECT call_key FROM event WHERE seq = number)) AS is_outdated"
    "  FROM call_summary AS own WHERE call_key = ANY ("
    "    ARRAY(SELECT call_key FROM added) || string_to_array($4, ',')::uuid[])),"
    " outdated AS (SELECT call_key FROM stored WHERE is_outdated)"
    " SELECT * FROM (" CALL_RECORDS " AND seq = ANY (ARRAY(SELECT seq FROM ("
    "    SELECT seq FROM added UNION ALL SELECT unnest(basis) FROM stored WHERE NOT is_outdated"
    "    UNION ALL SELECT seq FROM event WHERE call_key = ANY (ARRAY(SELECT * FROM outdated))"
    "   ) AS wanted WHERE seq + 0 <= " CALL_PROGRESS " AND seq <> ALL ($7::bigint[])))"
    " ) AS found FULL JOIN outdated USING (call_key) ORDER BY call_key";

static const char new_affected_sql[] = CALL_QUERIES_NEAR("$1", "$2", "$1 - 1");

static const char old_affected_sql[] =
    CALL_QUERIES_NEAR("$1", "$2", CALL_PROGRESS)
    " UNION ALL SELECT DISTINCT NULL::bigint, call_key FROM event"
    " WHERE seq BETWEEN $1 AND $2 AND call_key IS NOT NULL";

/* clang-format on */

static bool take_affected(void *arg, const PGresult *row)
{
    struct call_update *update = arg;
    size_t len;
    const void *key = row_bytes(row, 1, &len);
    buf_puts(&update->keys, update->keys.len ? "," : "");
    encoding_hex(&update->keys, key, len);
    if (row_text(row, 0))
        buf_printf(&update->queries, "%s%" PRId64, update->queries.len ? "," : "", row_int(row, 0));
    return true;
}

static bool find_affected(struct db *db, const char *sql, struct call_update *update)
{
    struct params params = {0};
    params_int(&params, update->numbers.first);
    params_int(&params, update->numbers.last);
    return db_query(db, sql, &params, take_affected, update);
}

/* `removed` is an SQL array of records to leave out. */
static bool compute(struct db *db, const struct call_update *update, struct range added,
                    struct range changed, const char *removed, struct call_changes *out)
{
    struct params params = {0};
    params_int(&params, added.first);
    params_int(&params, added.last);
    params_text(&params, buf_text(&update->queries));
    params_text(&params, buf_text(&update->keys));
    params_int(&params, changed.first);
    params_int(&params, changed.last);
    params_text(&params, removed);
    return call_changes_compute(db, records_sql, &params, out);
}

static bool compute_and_store(struct db *db, const struct call_update *update, struct range added,
                              struct range changed)
{
    struct call_changes changes = {0};
    bool ok =
        compute(db, update, added, changed, "{}", &changes) && call_changes_store(db, &changes);
    call_changes_free(&changes);
    return ok;
}

bool call_update_add(struct db *db, struct range numbers)
{
    static const char sql[] =
        "INSERT INTO call_progress VALUES (true, $1)"
        " ON CONFLICT (is_only) DO UPDATE SET last_seq = $1";
    struct call_update update = {.numbers = numbers};
    struct params params = {0};
    params_int(&params, numbers.last);
    bool ok = db_query(db, sql, &params, NULL, NULL) &&
              find_affected(db, new_affected_sql, &update) &&
              compute_and_store(db, &update, numbers, NO_RECORDS);
    call_update_free(&update);
    return ok;
}

bool call_update_begin(struct db *db, struct range numbers, struct call_update *update)
{
    update->numbers = numbers;
    return find_affected(db, old_affected_sql, update);
}

bool call_update_end_derived(struct db *db, struct call_update *update)
{
    return find_affected(db, old_affected_sql, update) &&
           compute_and_store(db, update, update->numbers, update->numbers);
}

bool call_update_prepare_removal(struct db *db, struct call_update *update, const char *removed)
{
    return compute(db, update, NO_RECORDS, update->numbers, removed, &update->prepared);
}

/* Removing a query or a response may join other responses differently. */
bool call_update_end_removed(struct db *db, const struct call_update *update)
{
    return call_changes_store(db, &update->prepared) &&
           (!update->queries.len || compute_and_store(db, update, NO_RECORDS, NO_RECORDS));
}

void call_update_free(struct call_update *update)
{
    buf_free(&update->keys);
    buf_free(&update->queries);
    call_changes_free(&update->prepared);
}
