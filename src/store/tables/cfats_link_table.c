/* A row for each record of the CFATS link, by which an operator's records and status are found. */
#include <string.h>

#include "event/cfats_routine.h"
#include "store/tables/table.h"
#include "util/text.h"

static const char *link_fact(const struct event *event)
{
    const char *message = event_detail(event, "Message");
    if (text_same(event->type, "EndCall") && event_detail(event, "Step"))
        return "end";
    if (!event_detail(event, "Operator") || !text_same(event->type, "CallSignalingMessage"))
        return NULL;
    if (event->direction == DIRECTION_OUTGOING)
        return text_same(message, "Open") ? "open" : NULL;
    return text_same(message, "Alive") ? "alive" : event_detail(event, "Alarm");
}

static void add_rows(struct params *rows, int64_t seq, const struct entry *entry)
{
    const struct event *event = &entry->event;
    if (strcmp(entry->record.context.sender, SENDER_CFATS) != 0)
        return;
    params_int(rows, seq);
    params_time(rows, event->time.instant);
    params_key_of(rows, event_detail(event, "Connection"));
    params_key_of(rows, event_detail(event, "Operator"));
    const char *fact = link_fact(event);
    params_text(rows, fact);
    params_text(rows, text_same(fact, "open") ? event_detail(event, "Operator") : NULL);
    params_text(rows, text_same(fact, "open") ? event_detail(event, "Listener") : NULL);
    /* The link report skips routine records, and needs those that time an alarm's Acknowledge. */
    params_bool(rows, cfats_routine_includes(event) && !event_detail(event, "AnsweredAlarm"));
    params_end_row(rows);
}

const struct table cfats_link_table = {
    TABLE("link", "seq, time, connection, operator_key, fact, operator, listener, is_routine",
          CELLS_8, add_rows),
};
