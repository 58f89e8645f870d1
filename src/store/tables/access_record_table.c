/* What each access record says was read: calls, incidents, or a period of the CFATS link. */
#include <string.h>

#include "event/access_record.h"
#include "store/tables/table.h"

static bool read_detail_time(const struct event *event, const char *name, struct timestamp *time)
{
    struct error unused;
    return event_detail(event, name) && timestamp_parse(event_detail(event, name), time, &unused);
}

static void add_row(struct params *rows, int64_t seq, struct access_record access)
{
    params_int(rows, seq);
    params_key_of(rows, access.call_id);
    params_key_of(rows, access.incident_id);
    params_key_of(rows, access.operator_id);
    params_bool(rows, access.is_cfats_period);
    params_time(rows, access.start);
    params_time(rows, access.end);
    params_end_row(rows);
}

/* Every access record has a row, and one more for each further call or incident. */
static void add_rows(struct params *rows, int64_t seq, const struct entry *entry)
{
    const struct event *event = &entry->event;
    struct timestamp start = {0};
    struct timestamp end = {0};
    if (!access_record_is(event))
        return;
    bool is_cfats_period = read_detail_time(event, "ReadStart", &start) &&
                           read_detail_time(event, "ReadEnd", &end) && start.instant <= end.instant;
    struct access_record first = {.call_id = event_detail(event, "ReadCallId"),
                                  .incident_id = event_detail(event, "ReadIncidentId"),
                                  .is_cfats_period = is_cfats_period,
                                  .operator_id = event_detail(event, "ReadOperator"),
                                  .start = start.instant,
                                  .end = end.instant};
    add_row(rows, seq, first);
    for (size_t i = 0; i < event->detail_count; i++) {
        const struct detail *detail = &event->details[i];
        if (detail->value != first.call_id && strcmp(detail->name, "ReadCallId") == 0)
            add_row(rows, seq, (struct access_record){.call_id = detail->value});
        else if (detail->value != first.incident_id && strcmp(detail->name, "ReadIncidentId") == 0)
            add_row(rows, seq, (struct access_record){.incident_id = detail->value});
    }
}

const struct table access_record_table = {
    TABLE("reading", "seq, call_key, incident_key, operator_key, period",
          "SELECT seq, call, incident, operator,"
          " CASE WHEN is_period THEN tstzrange(first, last, '[]') END"
          " FROM (" CELLS_7 ") AS given (seq, call, incident, operator, is_period, first, last)",
          add_rows),
};
