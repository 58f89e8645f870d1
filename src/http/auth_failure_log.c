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

struct failures {
    const struct audit *audit;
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

static void put_on_record(const struct audit *audit, const char *peer, const char *reason,
                          struct buf *details)
{
    struct group group = {0};
    struct draft draft = {.sender = SENDER_ACCESS,
                          .type = "ElementStateChange",
                          .time = instant_now(),
                          .other_address = peer,
                          .reason = reason,
                          .details = details->data};
    author_write(audit->author, &draft, &group);
    writer_submit(audit->writer, &group, on_written, NULL);
    buf_free(details);
}

static void record_single(const struct audit *audit, const struct failure *failure)
{
    struct buf details = {0};
    struct error reason;
    draft_number(&details, "Refused", 1);
    draft_number(&details, "Status", failure->status);
    draft_detail(&details, "Route", failure->route);
    draft_detail(&details, "User", failure->user);
    error_set(&reason, "A request is refused: %s.", failure->cause);
    put_on_record(audit, failure->peer, reason.text, &details);
}

static void summarise(const struct audit *audit, struct tally *tally)
{
    const char *caller = tally->caller ? tally->caller : "other callers";
    struct buf details = {0};
    struct error reason;
    if (tally->count == 0)
        return;
    draft_number(&details, "Refused", tally->count);
    draft_detail(&details, "Caller", caller);
    draft_detail(&details, "First", instant_format(tally->first, 0).text);
    draft_detail(&details, "Last", instant_format(tally->last, 0).text);
    error_set(&reason, "%" PRId64 " more requests from %s were refused. The last: %s.",
              tally->count, caller, tally->last_cause.text);
    log_warning("%" PRId64 " more requests from %s were refused", tally->count, caller);
    put_on_record(audit, NULL, reason.text, &details);
    tally->count = 0;
}

/* A caller who goes on failing keeps the tally, and so gets no more single records. */
static void end_period(struct failures *failures)
{
    for (struct tally *tally = failures->tallies; tally < failures->tallies + CALLERS_MAX;
         tally++) {
        summarise(failures->audit, tally);
        if (!tally->is_active) {
            free(tally->caller);
            *tally = (struct tally){0};
        }
        tally->is_active = false;
    }
    summarise(failures->audit, &failures->others);
}

static struct tally *tally_of(struct failures *failures, const char *caller)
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

void failures_add(struct failures *failures, const struct failure *failure)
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
        tally->last = instant_now();
        if (tally->count++ == 0)
            tally->first = tally->last;
        error_set(&tally->last_cause, "%s", failure->cause);
    }
    pthread_mutex_unlock(&failures->lock);
    if (is_single)
        record_single(failures->audit, failure);
    free(caller);
}

void failures_flush(struct failures *failures)
{
    pthread_mutex_lock(&failures->lock);
    end_period(failures);
    pthread_mutex_unlock(&failures->lock);
}

static void *run(void *arg)
{
    struct failures *failures = arg;
    pthread_mutex_lock(&failures->lock);
    while (!failures->is_stopping) {
        int64_t end = instant_steady() + failures->period;
        while (!failures->is_stopping && thread_wait(&failures->wake, &failures->lock, end))
            continue;
        end_period(failures);
    }
    pthread_mutex_unlock(&failures->lock);
    return NULL;
}

struct failures *failures_start(const struct audit *audit, int64_t period)
{
    struct failures *failures = mem_alloc(sizeof *failures);
    failures->audit = audit;
    failures->period = period;
    pthread_mutex_init(&failures->lock, NULL);
    pthread_cond_init(&failures->wake, NULL);
    failures->thread = thread_start("failures", run, failures);
    return failures;
}

void failures_free(struct failures *failures)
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
