#include "http/auth_failure_log.h"

#include <inttypes.h>
#include <string.h>

#include "util/log.h"
#include "util/thread.h"

enum {
    CALLERS_MAX = 32,
    INDIVIDUAL_RECORDS_MAX = 3
};

struct failure_counter {
    char *caller; /* "[NAME at ]ADDRESS"; NULL for a free slot */
    int individual_count;
    bool is_active; /* in this period */
    int64_t count;  /* of the failures not yet recorded */
    int64_t first, last;
    struct error last_cause;
};

struct auth_failure_log {
    const struct access_logger *access_logger;
    int64_t period;
    pthread_t thread;

    pthread_mutex_t lock; /* guards the rest */
    pthread_cond_t wake;
    struct failure_counter counters[CALLERS_MAX];
    struct failure_counter others; /* shared by further callers when those are all in use */
    bool is_stopping;
};

static void on_written(void *arg, enum write_result result, const char *why)
{
    (void)arg;
    if (result != WRITE_STORED)
        log_warning("a refusal is not on record: %s", why);
}

static void write_record(const struct access_logger *access_logger, const char *peer,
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

static void record_individual(const struct access_logger *access_logger,
                              const struct auth_failure *failure)
{
    struct buf details = {0};
    struct error reason;
    builder_add_number(&details, "Refused", 1);
    builder_add_number(&details, "Status", failure->status);
    builder_add_detail(&details, "Route", failure->route);
    builder_add_detail(&details, "User", failure->user);
    error_set(&reason, "A request is refused: %s.", failure->cause);
    write_record(access_logger, failure->peer, reason.text, &details);
}

static void summarise(const struct access_logger *access_logger, struct failure_counter *counter)
{
    const char *caller = counter->caller ? counter->caller : "other callers";
    struct buf details = {0};
    struct error reason;
    if (counter->count == 0)
        return;
    builder_add_number(&details, "Refused", counter->count);
    builder_add_detail(&details, "Caller", caller);
    builder_add_detail(&details, "First", timestamp_format(counter->first, 0).text);
    builder_add_detail(&details, "Last", timestamp_format(counter->last, 0).text);
    error_set(&reason, "%" PRId64 " more requests from %s were refused. The last: %s.",
              counter->count, caller, counter->last_cause.text);
    log_warning("%" PRId64 " more requests from %s were refused", counter->count, caller);
    write_record(access_logger, NULL, reason.text, &details);
    counter->count = 0;
}

/* A caller that keeps failing keeps its counter, and so gets no more individual records. */
static void end_period(struct auth_failure_log *failure_log)
{
    for (struct failure_counter *counter = failure_log->counters;
         counter < failure_log->counters + CALLERS_MAX; counter++) {
        summarise(failure_log->access_logger, counter);
        if (!counter->is_active) {
            free(counter->caller);
            *counter = (struct failure_counter){0};
        }
        counter->is_active = false;
    }
    summarise(failure_log->access_logger, &failure_log->others);
}

static struct failure_counter *counter_for(struct auth_failure_log *failure_log, const char *caller)
{
    struct failure_counter *spare = NULL;
    for (struct failure_counter *counter = failure_log->counters;
         counter < failure_log->counters + CALLERS_MAX; counter++) {
        if (!counter->caller)
            spare = counter;
        else if (strcmp(counter->caller, caller) == 0)
            return counter;
    }
    if (!spare)
        return &failure_log->others;
    spare->caller = mem_copy(caller);
    return spare;
}

void auth_failure_log_add(struct auth_failure_log *failure_log, const struct auth_failure *failure)
{
    int host_len = (int)(strrchr(failure->peer, ':') - failure->peer);
    char *caller = mem_format("%s%s%.*s", failure->user ? failure->user : "",
                              failure->user ? " at " : "", host_len, failure->peer);
    pthread_mutex_lock(&failure_log->lock);
    struct failure_counter *counter = counter_for(failure_log, caller);
    bool is_individual = counter->caller && counter->individual_count < INDIVIDUAL_RECORDS_MAX;
    counter->is_active = true;
    counter->individual_count += is_individual;
    if (!is_individual) {
        counter->last = timestamp_now();
        if (counter->count++ == 0)
            counter->first = counter->last;
        error_set(&counter->last_cause, "%s", failure->cause);
    }
    pthread_mutex_unlock(&failure_log->lock);
    if (is_individual)
        record_individual(failure_log->access_logger, failure);
    free(caller);
}

void auth_failure_log_flush(struct auth_failure_log *failure_log)
{
    pthread_mutex_lock(&failure_log->lock);
    end_period(failure_log);
    pthread_mutex_unlock(&failure_log->lock);
}

static void *run(void *arg)
{
    struct auth_failure_log *failure_log = arg;
    pthread_mutex_lock(&failure_log->lock);
    while (!failure_log->is_stopping) {
        int64_t end = timestamp_monotonic() + failure_log->period;
        while (!failure_log->is_stopping &&
               thread_wait(&failure_log->wake, &failure_log->lock, end))
            continue;
        end_period(failure_log);
    }
    pthread_mutex_unlock(&failure_log->lock);
    return NULL;
}

struct auth_failure_log *auth_failure_log_start(const struct access_logger *access_logger,
                                                int64_t period)
{
    struct auth_failure_log *failure_log = mem_alloc(sizeof *failure_log);
    failure_log->access_logger = access_logger;
    failure_log->period = period;
    pthread_mutex_init(&failure_log->lock, NULL);
    pthread_cond_init(&failure_log->wake, NULL);
    failure_log->thread = thread_start("failures", run, failure_log);
    return failure_log;
}

void auth_failure_log_free(struct auth_failure_log *failure_log)
{
    if (!failure_log)
        return;
    pthread_mutex_lock(&failure_log->lock);
    failure_log->is_stopping = true;
    pthread_cond_signal(&failure_log->wake);
    pthread_mutex_unlock(&failure_log->lock);
    pthread_join(failure_log->thread, NULL);
    for (size_t i = 0; i < CALLERS_MAX; i++)
        free(failure_log->counters[i].caller);
    pthread_mutex_destroy(&failure_log->lock);
    pthread_cond_destroy(&failure_log->wake);
    free(failure_log);
}
