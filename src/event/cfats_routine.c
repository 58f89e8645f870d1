#include "event/cfats_routine.h"

#include "util/text.h"

static bool is_message(const struct event *event, enum direction direction, const char *name)
{
    return event->direction == direction && text_same(event_detail(event, "Message"), name) &&
           event_detail(event, "Operator") && text_same(event->type, "CallSignalingMessage");
}

bool cfats_routine_is_alive(const struct event *event)
{
    return is_message(event, DIRECTION_INCOMING, "Alive");
}

bool cfats_routine_includes(const struct event *event)
{
    if (event->notes.count)
        return false;
    if (is_message(event, DIRECTION_OUTGOING, "Acknowledge"))
        return text_same(event_detail(event, "OK"), "true") && !event_detail(event, "AlarmAnswer");
    return cfats_routine_is_alive(event) || is_message(event, DIRECTION_INCOMING, "Padding");
}
