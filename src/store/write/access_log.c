#include "store/write/access_log.h"

static struct group record_of(const struct viewer *viewer, struct reading reading)
{
    struct buf details = {0};
    struct group group = {0};
    draft_detail(&details, "Read", viewer->means);
    draft_detail(&details, "User", viewer->user->name);
    draft_detail(&details, "ReadLogId", reading.log_id);
    draft_detail(&details, "ReadCallId", reading.call_id);
    draft_detail(&details, "ReadIncidentId", reading.incident_id);
    draft_detail(&details, "ReadTerms", reading.terms);
    if (reading.is_trail) {
        draft_detail(&details, "ReadOperator", reading.operator_id);
        draft_detail(&details, "ReadStart", instant_format(reading.start, 0).text);
        draft_detail(&details, "ReadEnd", instant_format(reading.end, 0).text);
    }
    if (reading.more)
        buf_puts(&details, reading.more);
    char *reason = mem_format("%s reads the log through %s.", viewer->user->name, viewer->means);
    struct draft draft = {.sender = SENDER_ACCESS,
                          .type = "ElementStateChange",
                          .time = instant_now(),
                          .other_address = viewer->peer,
                          .reason = reason,
                          .details = details.data};
    author_write(viewer->audit->author, &draft, &group);
    free(reason);
    buf_free(&details);
    return group;
}

void audit_submit(const struct viewer *viewer, struct reading reading, write_done *done, void *arg)
{
    struct group group = record_of(viewer, reading);
    writer_submit(viewer->audit->writer, &group, done, arg);
}

bool audit_record(const struct viewer *viewer, struct reading reading, struct error *err)
{
    struct group group = record_of(viewer, reading);
    return writer_commit(viewer->audit->writer, &group, err) ||
           FAIL(err, "the read cannot be recorded: %s", err->text);
}

bool audit_is_reading(const struct event *event)
{
    return event_detail(event, "Read") != NULL;
}
