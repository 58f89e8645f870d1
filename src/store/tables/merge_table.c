/* Two rows for each MergeIncident or UnMergeIncident: one from the side of each incident. */
#include "store/tables/table.h"

static void add_rows(struct params *rows, int64_t seq, const struct entry *entry)
{
    const struct event *event = &entry->event;
    const char *sides[] = {event->incident_id, event->other_incident_id};
    if (!event_is_merge(event))
        return;
    for (int side = 0; side < 2; side++) {
        params_int(rows, seq);
        params_time(rows, event->time.instant);
        params_key_of(rows, sides[side]);
        params_key_of(rows, sides[!side]);
        params_bool(rows, event->role == ROLE_MERGE);
        params_end_row(rows);
    }
}

const struct table merge_table =
    TABLE("merge", "seq, time, incident_key, other_key, joins", CELLS_5, add_rows);
