/* One row for each record: its time, type, call, incident and agency. */
#include "store/tables/table.h"

static void add_rows(struct params *rows, int64_t seq, const struct entry *entry)
{
    const struct event *event = &entry->event;
    params_int(rows, seq);
    params_time(rows, event->time.instant);
    params_key_of(rows, event->call_id);
    params_key_of(rows, event->incident_id);
    params_bool(rows, event->utterance_count > 0);
    params_text(rows, event->type);
    params_text(rows, event->call_id);
    params_text(rows, event->incident_id);
    params_text(rows, event->agency_id);
    params_end_row(rows);
}

const struct table event_table = TABLE(
    "event", "seq, time, call_key, incident_key, has_words, type, call_id, incident_id, agency_id",
    CELLS_9, add_rows);
