#include "linkreport/sessions.h"

#include "util/text.h"

const struct outage_words outage_causes[] = {
    [OUTAGE_CLOSE] = {"close", "The operator sent Close"},
    [OUTAGE_TIMEOUT] = {"timeout", "Timeout: the operator stopped answering"},
    [OUTAGE_LOST] = {"lost", "The connection was lost"},
    [OUTAGE_REFUSED] = {"refused", "The operator refused the logger's Open or Alive"},
    [OUTAGE_REPLACED] = {"replaced", "A new connection replaced it, and did not last"},
    [OUTAGE_SPOOL_FULL] = {"spool-full", "The logger had no database, and its spool was full"},
    [OUTAGE_STOPPED] = {"stopped", "The logger was stopped"},
    [OUTAGE_KILLED] = {"killed", "The logger was killed or crashed"},
    [OUTAGE_SILENT] = {"silent",
                       "The records stop with no end: the logger was killed, suspended or cut off "
                       "from its database"},
};

static void session_free(struct link_session *session)
{
    free(session->operator_id);
    free(session->listener);
    free(session->node);
    free(session->call_id);
    free(session->reason);
}

static void end_session(struct link_sessions *sessions, int64_t end, enum outage_cause cause,
                        const char *reason)
{
    const struct link_session *current = &sessions->current;
    if (sessions->is_up && current->operator_id && current->listener)
        *MEM_PUSH(sessions->items, sessions->count) =
            (struct link_session){.operator_id = mem_copy(current->operator_id),
                                  .listener = mem_copy(current->listener),
                                  .node = mem_copy(current->node ? current->node : ""),
                                  .call_id = mem_copy(current->call_id),
                                  .start = current->start,
                                  .end = end > current->start ? end : current->start,
                                  .last_heard = current->last_heard,
                                  .cause = cause,
                                  .reason = mem_copy(reason)};
    sessions->is_up = false;
    sessions->overdue_since = 0;
}

/* The specification holds a link to be down from the moment that its Alive is overdue. */
static void close_link(struct link_sessions *sessions, int64_t time, enum outage_cause cause,
                       const char *reason)
{
    end_session(sessions, sessions->overdue_since ? sessions->overdue_since : time, cause, reason);
    sessions->is_closed = true;
}

static void follow_step(struct link_sessions *sessions, const struct event *event, int64_t time)
{
    static const struct {
        const char *step;
        enum outage_cause cause;
    } closing[] = {{"shutdown", OUTAGE_STOPPED},
                   {"replaced", OUTAGE_REPLACED},
                   {"spool-full", OUTAGE_SPOOL_FULL},
                   {"refused", OUTAGE_REFUSED}};
    const char *step = event_detail(event, "Step");
    if (text_same(step, "timeout") && !sessions->overdue_since)
        sessions->overdue_since = time;
    if (text_same(step, "ended"))
        close_link(sessions, time, OUTAGE_LOST, event_field(event, "Reason"));
    for (size_t i = 0; i < COUNT_OF(closing); i++)
        if (text_same(step, closing[i].step))
            close_link(sessions, time, closing[i].cause, NULL);
}

static void hear(struct link_sessions *sessions, int64_t time)
{
    sessions->current.last_heard = time;
    sessions->overdue_since = 0;
}

/* Any other reason for our Close has a step that closes the link before it. */
static void follow(struct link_sessions *sessions, const struct event *event, int64_t time)
{
    const char *message = event_detail(event, "Message");
    bool is_understood = text_same(event->type, "CallSignalingMessage");
    bool is_incoming = event->direction == DIRECTION_INCOMING;
    if ((is_understood && is_incoming && !text_same(message, "Padding")) ||
        event_detail(event, "AlarmCall"))
        hear(sessions, time);
    if (is_understood && text_same(message, "Close"))
        close_link(sessions, time, is_incoming ? OUTAGE_CLOSE : OUTAGE_TIMEOUT, NULL);
    else
        follow_step(sessions, event, time);
}

static void name_connection(struct link_session *session, const struct event *event)
{
    session->operator_id = mem_copy(event_detail(event, "Operator"));
    session->listener = mem_copy(event_detail(event, "Listener"));
    session->node = mem_copy(event->element_id);
    session->call_id = mem_copy(event_detail(event, "Connection"));
}

static void note_record(struct link_sessions *sessions, int64_t time)
{
    if (sessions->is_up && time - sessions->last_record > sessions->max_silence)
        end_session(sessions, sessions->last_record, OUTAGE_SILENT, NULL);
    if (!sessions->is_up)
        sessions->current.start = time;
    sessions->is_up = true;
    sessions->last_record = time;
}

/* The records of an alarm's call are left out: a reader may see those and not the connection's. */
void link_sessions_add(struct link_sessions *sessions, const struct trail_record *record)
{
    const struct timeline_item *item = &record->item;
    const struct event *event = item->entry ? &item->entry->event : NULL;
    if (record->begins_connection)
        link_sessions_end_connection(sessions);
    if (sessions->is_closed || item->fault)
        return;
    if (!event) {
        note_record(sessions, item->time);
        if (record->is_alive)
            hear(sessions, item->time);
        return;
    }
    bool is_opened = event_detail(event, "Operator") != NULL;
    if (is_opened && !sessions->current.operator_id)
        name_connection(&sessions->current, event);
    if (text_same(event_detail(event, "Step"), "crash")) {
        close_link(sessions, sessions->last_record, OUTAGE_KILLED, NULL);
    } else if (is_opened && text_same(event->call_id, sessions->current.call_id)) {
        note_record(sessions, item->time);
        follow(sessions, event, item->time);
    }
}

void link_sessions_end_connection(struct link_sessions *sessions)
{
    bool is_silent = sessions->now - sessions->last_record > sessions->max_silence;
    end_session(sessions, is_silent ? sessions->last_record : INT64_MAX, OUTAGE_SILENT, NULL);
    session_free(&sessions->current);
    sessions->current = (struct link_session){0};
    sessions->is_closed = false;
}

void link_sessions_free(struct link_sessions *sessions)
{
    for (size_t i = 0; i < sessions->count; i++)
        session_free(&sessions->items[i]);
    session_free(&sessions->current);
    free(sessions->items);
}
