#include "http/auth_failure_log.h"

#include <inttypes.h>
#include <string.h>

#include "util/log.h"
#include "util/thread.h"

enum {
    CALLERS_MAX = 32,
    SINGLES_MAX = 3
};

struct tally {
    char *caller; /* its address, after its name if it has one; NULL for a free tally */
    int singles;
    bool is_active; /* in this period */
    int64_t count;  /* of the failures that are not on record */
    int64_t first, last;
    struct error last_cause;
};

struct auth_failure_log {
    const struct access_logger *access_logger;
    int64_t period;
    pthread_t thread;

    pthread_mutex_t lock; /* guards the rest */
    pthread_cond_t wake;
    struct tally tallies[CALLERS_MAX];
    struct tally others; /* for when those are all in use */
    bool is_stopping;
};

static void on_written(void *arg, enum write_result result, const char *why)
{
    (void)arg;
    if (result != WRITE_STORED)
        log_warning("a refusal is not on record: %s", why);
}

static void put_on_record(const struct access_logger *access_logger, const char *peer,
                          const char *reason, struct buf *details)
{
    struct group group = {0};
    struct event_draft draft = {.sender = SENDER_ACCESS,
                                .type = "ElementStateChange",
                                .time = timestamp_now(),
                                .other_address = peer,
                                .reason = reason,
                                .details = details->data};
    record_signer_write(access_logger->author, &draft, &group);
    writer_submit(access_logger->writer, &group, on_written, NULL);
    buf_free(details);
}

static void record_single(const struct access_logger *access_logger,
                          const struct auth_failure *failure)
{
    struct buf details = {0};
    struct error reason;
    builder_add_number(&details, "Refused", 1);
    builder_add_number(&details, "Status", failure->status);
    builder_add_detail(&details, "Route", failure->route);
    builder_add_detail(&details, "User", failure->user);
    error_set(&reason, "A request is refused: %s.", failure->cause);
    put_on_record(access_logger, failure->peer, reason.text, &details);
}

static void summarise(const struct access_logger *access_logger, struct tally *tally)
{
    const char *caller = tally->caller ? tally->caller : "other callers";
    struct buf details = {0};
    struct error reason;
    if (tally->count == 0)
        return;
    builder_add_number(&details, "Refused", tally->count);
    builder_add_detail(&details, "Caller", caller);
    builder_add_detail(&details, "First", timestamp_format(tally->first, 0).text);
    builder_add_detail(&details, "Last", timestamp_format(tally->last, 0).text);
    error_set(&reason, "%" PRId64 " more requests from %s were refused. The last: %s.",
              tally->count, caller, tally->last_cause.text);
    log_warning("%" PRId64 " more requests from %s were refused", tally->count, caller);
    put_on_record(access_logger, NULL, reason.text, &details);
    tally->count = 0;
}

/* A caller who goes on failing keeps the tally, and so gets no more single records. */
static void end_period(struct auth_failure_log *failures)
{
    for (struct tally *tally = failures->tallies; tally < failures->tallies + CALLERS_MAX;
         tally++) {
        summarise(failures->access_logger, tally);
        if (!tally->is_active) {
            free(tally->caller);
            *tally = (struct tally){0};
        }
        tally->is_active = false;
    }
    summarise(failures->access_logger, &failures->others);
}

static struct tally *tally_of(struct auth_failure_log *failures, const char *caller)
{
    struct tally *spare = NULL;
    for (struct tally *tally = failures->tallies; tally < failures->tallies + CALLERS_MAX;
         tally++) {
        if (!tally->caller)
            spare = tally;
        else if (strcmp(tally->caller, caller) == 0)
            return tally;
    }
    if (!spare)
        return &failures->others;
    spare->caller = mem_copy(caller);
    return spare;
}

void auth_failure_log_add(struct auth_failure_log *failures, const struct auth_failure *failure)
{
    int host_len = (int)(strrchr(failure->peer, ':') - failure->peer);
    char *caller = mem_format("%s%s%.*s", failure->user ? failure->user : "",
                              failure->user ? " at " : "", host_len, failure->peer);
    pthread_mutex_lock(&failures->lock);
    struct tally *tally = tally_of(failures, caller);
    bool is_single = tally->caller && tally->singles < SINGLES_MAX;
    tally->is_active = true;
    tally->singles += is_single;
    if (!is_single) {
        tally->last = timestamp_now();
        if (tally->count++ == 0)
            tally->first = tally->last;
        error_set(&tally->last_cause, "%s", failure->cause);
    }
    pthread_mutex_unlock(&failures->lock);
    if (is_single)
        record_single(failures->access_logger, failure);
    free(caller);
}

void auth_failure_log_flush(struct auth_failure_log *failures)
{
    pthread_mutex_lock(&failures->lock);
    end_period(failures);
    pthread_mutex_unlock(&failures->lock);
}

static void *run(void *arg)
{
    struct auth_failure_log *failures = arg;
    pthread_mutex_lock(&failures->lock);
    while (!failures->is_stopping) {
        int64_t end = timestamp_monotonic() + failures->period;
        while (!failures->is_stopping && thread_wait(&failures->wake, &failures->lock, end))
            continue;
        end_period(failures);
    }
    pthread_mutex_unlock(&failures->lock);
    return NULL;
}

struct auth_failure_log *auth_failure_log_start(const struct access_logger *access_logger,
                                                int64_t period)
{
    struct auth_failure_log *failures = mem_alloc(sizeof *failures);
    failures->access_logger = access_logger;
    failures->period = period;
    pthread_mutex_init(&failures->lock, NULL);
    pthread_cond_init(&failures->wake, NULL);
    failures->thread = thread_start("failures", run, failures);
    return failures;
}

void auth_failure_log_free(struct auth_failure_log *failures)
{
    if (!failures)
        return;
    pthread_mutex_lock(&failures->lock);
    failures->is_stopping = true;
    pthread_cond_signal(&failures->wake);
    pthread_mutex_unlock(&failures->lock);
    pthread_join(failures->thread, NULL);
    for (size_t i = 0; i < CALLERS_MAX; i++)
        free(failures->tallies[i].caller);
    pthread_mutex_destroy(&failures->lock);
    pthread_cond_destroy(&failures->wake);
    free(failures);
}
