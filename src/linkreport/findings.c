#include "linkreport/findings.h"

#include <string.h>

#include "util/text.h"

#define DIGITS "0123456789"

const struct alarm_words alarm_kinds[] = {
    {"live", "Live alarms"}, {"test", "Test alarms"}, {"unusable", "Unusable alarms"}};

const struct alarm_words alarm_outcomes[] = {{"accepted", "Accepted"},
                                             {"refused", "Refused"},
                                             {"undelivered", "OK not delivered"},
                                             {"unanswered", "Not answered"}};

static bool came_after_close(const struct event *event)
{
    for (size_t i = 0; i < event->notes.count; i++)
        if (text_starts(event->notes.items[i], "it was not answered"))
            return true;
    return false;
}

bool findings_alarm(const struct trail_record *record, enum alarm_kind *kind,
                    enum alarm_outcome *outcome)
{
    const struct event *event = record->item.entry ? &record->item.entry->event : NULL;
    if (!event || !text_same(event_detail(event, "Message"), "Alarm"))
        return false;
    const char *name = event_detail(event, "Alarm");
    *kind = !name ? ALARM_UNUSABLE : text_same(name, "test") ? ALARM_TEST : ALARM_LIVE;
    *outcome = name || came_after_close(event) ? ALARM_UNANSWERED : ALARM_REFUSED;
    for (size_t i = 0; i < ALARM_OUTCOMES; i++)
        if (text_same(record->answer, alarm_outcomes[i].name))
            *outcome = (enum alarm_outcome)i;
    return true;
}

static const char *reason_of(const struct event *event)
{
    const char *reason = event_field(event, "Reason");
    return reason ? reason : "no cause is given";
}

/* A step that concerns an alarm is logged in both calls, and counts in the connection's. */
static void add_step(const struct event *event, struct strlist *texts)
{
    const char *step = event_detail(event, "Step");
    if (!step || event_detail(event, "AlarmAnswer"))
        return;
    if (text_same(step, "undelivered"))
        strlist_add(texts, "A message from the logger may not have reached the operator.");
    else if (text_same(step, "timeout") || text_same(step, "resend") ||
             text_same(step, "version") || text_same(step, "refused"))
        strlist_add(texts, reason_of(event));
}

void findings_deviations(const struct event *event, struct strlist *texts)
{
    const char *comment = event_detail(event, "Comment");
    add_step(event, texts);
    if (event->direction == DIRECTION_OUTGOING && text_starts(comment, "out of order"))
        strlist_add(texts, "A message came before the Open.");
    if (event->direction == DIRECTION_OUTGOING && text_starts(comment, "Open is out of order"))
        strlist_add(texts, "A second Open came on an open link.");
    if (text_same(event->type, "MalformedMessage"))
        strlist_note(texts, "Not understood: %s", reason_of(event));
    for (size_t i = 0; i < event->notes.count; i++)
        strlist_add(texts, event->notes.items[i]);
}

char *findings_deviation_kind(const char *text)
{
    struct buf kind = {0};
    while (*text) {
        size_t words = strcspn(text, DIGITS);
        size_t digits = strspn(text + words, DIGITS);
        buf_add(&kind, text, words);
        buf_puts(&kind, digits ? "#" : "");
        text += words + digits;
    }
    return buf_take(&kind);
}
