#include "store/query/cfats_status.h"

#include "store/db.h"
#include "store/query/agency_filter.h"

/* clang-format off */

/* With an = here, the planner might walk back through every record by its number. */
#define NEWEST_WITH(column, value)                                                                 \
    " " column " BETWEEN " value " AND " value " ORDER BY " column " DESC, seq DESC LIMIT "

#define LATEST(fact)                                                                               \
    "(SELECT time FROM link WHERE fact = '" fact "' AND"                                           \
    NEWEST_WITH("operator_key", "shown.operator_key") "1)"

/*
 * Steps through the index from one operator to the next. A new connection replaces the old one on
 * its listener, so those that are open are nearly always among the last few; a circuit that stays
 * up while the other keeps failing is found by its Alives.
 */
static const char sql[] =
    "WITH RECURSIVE operator (key) AS ("
    "   (SELECT operator_key FROM link WHERE fact = 'open' ORDER BY fact, operator_key LIMIT 1)"
    "   UNION ALL SELECT (SELECT operator_key FROM link WHERE fact = 'open' AND operator_key > key"
    "     ORDER BY fact, operator_key LIMIT 1) FROM operator WHERE key IS NOT NULL),"
    " recent AS (SELECT DISTINCT connection FROM operator, unnest(ARRAY['open', 'alive']) AS kind,"
    "   LATERAL (SELECT connection FROM link WHERE fact = kind AND"
    NEWEST_WITH("operator_key", "key") "64) AS last),"
    " known AS (SELECT opening.*, (SELECT time FROM link WHERE connection = recent.connection"
    "     AND fact = 'end' LIMIT 1) AS ended,"
    "     seq = max(seq) OVER (PARTITION BY operator_key) AS is_newest"
    "   FROM recent, LATERAL (SELECT * FROM link WHERE connection = recent.connection"
    "     AND fact = 'open' ORDER BY seq + 0 LIMIT 1) AS opening),"
    " shown AS (SELECT * FROM known WHERE ended IS NULL OR is_newest)"
    " SELECT operator, listener, call_id, shown.time, last.time, ended, "
    LATEST("alive") ", " LATEST("live")
    " FROM shown, LATERAL (SELECT call_id, time FROM event WHERE"
    NEWEST_WITH("call_key", "connection") "1) AS last"
    " WHERE " AGENCY_FILTER("record", "seq", "ARRAY(SELECT seq FROM shown)", "$1")
    " ORDER BY operator, seq DESC";

/* clang-format on */

struct link_listing {
    cfats_status_sink *sink;
    void *arg;
};

static int64_t time_or_zero(const PGresult *row, int column)
{
    return row_text(row, column) ? row_time(row, column) : 0;
}

static bool take_link(void *arg, const PGresult *row)
{
    const struct link_listing *listing = arg;
    struct cfats_link_status status = {.operator_id = row_text(row, 0),
                                       .listener = row_text(row, 1),
                                       .call_id = row_text(row, 2),
                                       .opened = row_time(row, 3),
                                       .last_record = row_time(row, 4),
                                       .ended = time_or_zero(row, 5),
                                       .last_alive = time_or_zero(row, 6),
                                       .last_alarm = time_or_zero(row, 7)};
    if (status.operator_id)
        listing->sink(listing->arg, &status);
    return true;
}

enum query_result cfats_status_list(struct db *db, const struct viewer *viewer,
                                    cfats_status_sink *sink, void *arg, struct error *err)
{
    struct params params = {0};
    agency_filter_add_value(&params, viewer->user);
    bool ok =
        db_connect(db) && db_query(db, sql, &params, take_link, &(struct link_listing){sink, arg});
    params_free(&params);
    *err = db->cause;
    return ok ? QUERY_DONE : QUERY_UNAVAILABLE;
}
