/* A row for each fire alarm, and for each record of how it was acknowledged. */
#include "store/tables/table.h"

/* Only the logger's own records have details, so nothing that a client posts gets a row here. */
static void add_rows(struct params *rows, int64_t seq, const struct entry *entry)
{
    const char *answer = event_detail(&entry->event, "AlarmAnswer");
    const char *fact = answer ? answer : event_detail(&entry->event, "Alarm");
    const char *log_id = answer ? event_detail(&entry->event, "AlarmLogId") : entry->record.log_id;
    struct id_key alarm;
    const char *logger;
    if (!fact || !log_id || !id_parse_log(log_id, &alarm, &logger))
        return;
    params_int(rows, seq);
    params_key(rows, &alarm);
    params_text(rows, fact);
    params_end_row(rows);
}

const struct table alarm_table = {
    TABLE("alarm", "seq, alarm_id, fact", CELLS_3, add_rows),
};
