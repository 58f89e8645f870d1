/* The values that the logger's own records leave for later ones. See event/keyed_state.h. */
#include "event/builder.h"
#include "store/tables/table.h"

static void add_rows(struct params *rows, int64_t seq, const struct entry *entry)
{
    const struct event *event = &entry->event;
    for (size_t i = 0; i < event->detail_count; i++) {
        if (!builder_is_state(event, i))
            continue;
        params_int(rows, seq);
        params_key_of(rows, event->details[i].value);
        params_text(rows, event->details[i + 1].value);
        params_end_row(rows);
    }
}

const struct table keyed_state_table = {
    TABLE("state", "seq, key, value", CELLS_3, add_rows),
};
