/* Two rows for each MergeIncident or UnMergeIncident: one from the side of each incident. */
#include "store/tables/table.h"

static void add_rows(struct params *rows, int64_t seq, const struct entry *entry)
{
    const struct event *event = &entry->event;
    const char *sides[] = {event->incident_id, event->other_incident_id};
    if (!event_is_merge(event))
        return;
    /* Stamped in the future, a merge would outlast every later unmerge. */
    int64_t arrived = entry->record.context.arrived;
    int64_t time = event->time.instant < arrived ? event->time.instant : arrived;
    for (int side = 0; side < 2; side++) {
        params_int(rows, seq);
        params_time(rows, time);
        params_key_of(rows, sides[side]);
        params_key_of(rows, sides[!side]);
        params_bool(rows, event->role == ROLE_MERGE);
        params_spelled_key(rows, sides[side]);
        params_spelled_key(rows, sides[!side]);
        params_end_row(rows);
    }
}

const struct table merge_table = {
    TABLE("merge", "seq, time, incident_key, other_key, joins, spelled_key, spelled_other_key",
          CELLS_7, add_rows),
};
