#include "store/audit.h"

#include <semaphore.h>

void audit_submit(const struct viewer *viewer, struct reading reading, write_done *done, void *arg)
{
    struct buf details = {0};
    struct group group = {0};
    draft_detail(&details, "Read", viewer->means);
    draft_detail(&details, "User", viewer->user->name);
    draft_detail(&details, "ReadLogId", reading.log_id);
    draft_detail(&details, "ReadCallId", reading.call_id);
    draft_detail(&details, "ReadIncidentId", reading.incident_id);
    draft_detail(&details, "ReadTerms", reading.terms);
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
    writer_submit(viewer->audit->writer, &group, done, arg);
}

struct outcome {
    sem_t is_known;
    bool is_stored;
    struct error *err;
};

static void on_written(void *arg, enum write_result result, const char *why)
{
    struct outcome *outcome = arg;
    outcome->is_stored =
        result == WRITE_STORED || FAIL(outcome->err, "the read cannot be recorded: %s", why);
    sem_post(&outcome->is_known);
}

bool audit_record(const struct viewer *viewer, struct reading reading, struct error *err)
{
    struct outcome outcome = {.err = err};
    sem_init(&outcome.is_known, 0, 0);
    audit_submit(viewer, reading, on_written, &outcome);
    while (sem_wait(&outcome.is_known) != 0)
        continue;
    sem_destroy(&outcome.is_known);
    return outcome.is_stored;
}

bool audit_is_reading(const struct event *event)
{
    return event_detail(event, "Read") != NULL;
}
