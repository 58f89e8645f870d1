/*
 * A row for each query that has an id, and for each response that repeats one and names no call.
 * The table's triggers copy a query's keys to the `event` rows of its responses, in either order of
 * arrival, and take them back when the query expires.
 */
#include "event/exchange.h"
#include "store/tables/table.h"

static void add_rows(struct params *rows, int64_t seq, const struct entry *entry)
{
    struct exchange exchange;
    if (!exchange_read(entry, &exchange))
        return;
    params_int(rows, seq);
    params_time(rows, entry->event.time.instant);
    params_key(rows, &exchange.key);
    params_bool(rows, exchange.is_query);
    params_text(rows, entry->event.call_id);
    params_key_of(rows, entry->event.call_id);
    params_key_of(rows, entry->event.incident_id);
    params_end_row(rows);
}

/* A response in the logger's call of the day would open that call to the response's agency. */
const struct table exchange_table = {
    TABLE("exchange", "seq, time, key, is_query, call_key, incident_key",
          "SELECT seq, time, key, is_query, CASE WHEN NOT is_day_call(call_id) THEN call END,"
          " incident FROM (" CELLS_7
          ") AS given (seq, time, key, is_query, call_id, call, incident)",
          add_rows),
};
