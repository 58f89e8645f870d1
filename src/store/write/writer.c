#include "store/write/writer.h"

#include <semaphore.h>
#include <stdatomic.h>
#include <string.h>

#include "event/keywords/keywords.h"
#include "store/write/batch.h"
#include "store/write/ledger_store.h"
#include "util/log.h"
#include "util/thread.h"

enum {
    CLIENT_QUEUE_BYTES = 16 << 20,
    OWN_QUEUE_BYTES = 32 << 20,
    BATCH_BYTES = 4 << 20,
    ENTRY_OVERHEAD_BYTES = 1024,
    KEYWORD_OVERHEAD_BYTES = 96, /* each is an insert, so a batch of long texts must be shorter */
    STATE_TXN_OVERHEAD_BYTES = 8192, /* for the records that it will add */
};

#define COMMIT_TIME (5 * SECOND)
#define PROBE_INTERVAL SECOND

struct write_job {
    struct write_job *next;
    struct group group;
    struct write_condition condition; /* zeroed for none */
    size_t bytes;                     /* 0 for a job with nothing to store */
    int64_t since;                    /* when it was submitted, on the monotonic clock */
    write_done *done;
    void *arg;
};

struct writer {
    struct ledger_store *ledger;
    pthread_t thread;
    atomic_bool is_unavailable;
    write_hook *hook;
    void *hook_arg;

    pthread_mutex_t lock; /* guards the rest */
    pthread_cond_t wake;
    struct write_job *first;
    struct write_job **end;
    int64_t writing_since; /* `since` of the oldest records being written, or 0 */
    struct writer_state state;
    bool is_stopping;
};

/* When the first of these jobs that has records was submitted, or 0. */
static int64_t oldest_submit_time(const struct write_job *jobs)
{
    while (jobs && jobs->bytes == 0)
        jobs = jobs->next;
    return jobs ? jobs->since : 0;
}

/*
 * Dequeues jobs, up to about `limit` bytes. Unless the limit is SIZE_MAX, a job with a condition is
 * dequeued alone. The caller holds the lock.
 */
static struct write_job *dequeue(struct writer *writer, size_t limit)
{
    struct write_job *jobs = writer->first;
    struct write_job **end = &jobs;
    for (size_t bytes = 0; *end && bytes < limit; end = &(*end)->next) {
        if (limit != SIZE_MAX && *end != jobs && (jobs->condition.check || (*end)->condition.check))
            break;
        bytes += (*end)->bytes;
    }
    writer->first = *end;
    *end = NULL;
    if (!writer->first)
        writer->end = &writer->first;
    return jobs;
}

static bool is_refusal(const struct record *record)
{
    return strcmp(record->context.sender, SENDER_INTAKE) == 0;
}

static void count_stored(struct writer_state *state, const struct group *group)
{
    for (size_t i = 0; i < group->count; i++)
        state->refusals_kept += is_refusal(&group->entries[i].record);
    state->stored += group->count;
}

/*
 * The counters are updated before the callbacks, so a sender that has its answer sees it counted.
 */
static void finish(struct writer *writer, struct write_job *jobs, enum write_result result,
                   const struct error *why)
{
    pthread_mutex_lock(&writer->lock);
    uint64_t stored_before = writer->state.stored;
    for (const struct write_job *job = jobs; job; job = job->next) {
        writer->state.waiting_bytes -= job->bytes;
        if (result == WRITE_STORED)
            count_stored(&writer->state, &job->group);
    }
    if (writer->state.stored != stored_before)
        writer->state.last_commit = timestamp_now();
    writer->writing_since = 0;
    pthread_mutex_unlock(&writer->lock);

    for (struct write_job *job = jobs; job; job = job->next)
        job->done(job->arg, result, result == WRITE_STORED ? NULL : why->text);
    for (struct write_job *job; (job = jobs);) {
        jobs = job->next;
        group_free(&job->group);
        free(job);
    }
}

static enum write_result append(struct writer *writer, struct write_job *jobs, struct error *why)
{
    struct batch batch = {0};
    size_t bytes = 0;
    for (struct write_job *job = jobs; job; job = job->next) {
        bytes += job->bytes;
        if (job->group.count || job->group.txn)
            *MEM_PUSH(batch.groups, batch.group_count) = &job->group;
    }
    /* Only a raised limits.event_bytes makes a batch large enough to need longer. */
    int64_t time = COMMIT_TIME + (int64_t)(bytes / BATCH_BYTES / 2) * SECOND;
    const struct write_condition *condition =
        jobs && jobs->condition.check ? &jobs->condition : NULL;
    enum write_result result = ledger_store_append_batch(writer->ledger, &batch, condition,
                                                         timestamp_monotonic() + time, why);
    batch_free(&batch);

    bool is_unavailable = result == WRITE_UNAVAILABLE || result == WRITE_UNKNOWN;
    if (is_unavailable && !writer->is_unavailable)
        log_error("events cannot be stored: %s", why->text);
    if (!is_unavailable && writer->is_unavailable)
        log_info("events can be stored again");
    writer->is_unavailable = is_unavailable;
    return result;
}

/* Jobs queued behind a failed batch fail with it, which bounds every sender's wait. */
static void fail_waiting(struct writer *writer, const struct error *why)
{
    pthread_mutex_lock(&writer->lock);
    struct write_job *jobs = dequeue(writer, SIZE_MAX);
    pthread_mutex_unlock(&writer->lock);
    finish(writer, jobs, WRITE_UNAVAILABLE, why);
}

/* Commits each job separately, so that one bad group does not fail the others. */
static void write_singly(struct writer *writer, struct write_job *jobs, struct error *why)
{
    for (struct write_job *job; (job = jobs);) {
        jobs = job->next;
        job->next = NULL;
        enum write_result result =
            writer->is_unavailable ? WRITE_UNAVAILABLE : append(writer, job, why);
        if (result == WRITE_REJECTED)
            log_error("a record is refused: %s", why->text);
        finish(writer, job, result, why);
    }
}

static void write_batch(struct writer *writer, struct write_job *jobs)
{
    struct error why;
    enum write_result result = append(writer, jobs, &why);
    if (result == WRITE_REJECTED && jobs && !jobs->condition.check)
        write_singly(writer, jobs, &why);
    else
        finish(writer, jobs, result, &why);
    if (writer->is_unavailable)
        fail_waiting(writer, &why);
}

static void *run(void *arg)
{
    struct writer *writer = arg;
    for (;;) {
        int64_t probe_at = timestamp_monotonic() + PROBE_INTERVAL;
        pthread_mutex_lock(&writer->lock);
        while (!writer->first && !writer->is_stopping)
            if (!thread_wait(&writer->wake, &writer->lock, probe_at))
                break;
        struct write_job *jobs = dequeue(writer, BATCH_BYTES);
        writer->writing_since = oldest_submit_time(jobs);
        bool should_exit = !jobs && writer->is_stopping;
        pthread_mutex_unlock(&writer->lock);
        if (should_exit)
            return NULL;
        write_batch(writer, jobs);
    }
}

struct writer *writer_start(struct ledger_store *ledger)
{
    struct writer *writer = mem_alloc(sizeof *writer);
    writer->ledger = ledger;
    writer->end = &writer->first;
    pthread_mutex_init(&writer->lock, NULL);
    pthread_cond_init(&writer->wake, NULL);
    writer->thread = thread_start("writer", run, writer);
    return writer;
}

void writer_set_hook(struct writer *writer, write_hook *hook, void *arg)
{
    writer->hook = hook;
    writer->hook_arg = arg;
}

/* A state transaction with no keys reads no state, so it is composed on the sender's thread. */
static void prepare(const struct writer *writer, struct group *group)
{
    if (group->count && !group->txn && writer->hook)
        writer->hook(writer->hook_arg, group);
    if (!group->txn)
        return;
    group->txn->initial_count = group->count;
    if (group->txn->keys.count == 0)
        group->txn->compose(group->txn, NULL, group);
}

static void extract_keywords(struct group *group)
{
    for (size_t i = 0; i < group->count; i++) {
        struct entry *entry = &group->entries[i];
        if (!entry->has_keywords)
            entry->keywords = keywords_of(entry);
        entry->has_keywords = true;
    }
}

static size_t estimate_bytes(const struct group *group)
{
    size_t bytes = group->txn ? STATE_TXN_OVERHEAD_BYTES + group->txn->bytes : 0;
    for (size_t i = 0; i < group->count; i++)
        bytes += ENTRY_OVERHEAD_BYTES + group->entries[i].record.bytes.len +
                 group->entries[i].keywords.list.count * KEYWORD_OVERHEAD_BYTES;
    return bytes;
}

/* Clients cause state transactions and refusal records, so those have the clients' limit. */
static size_t queue_limit(const struct group *group)
{
    if (group->txn)
        return CLIENT_QUEUE_BYTES;
    if (group->count == 0)
        return SIZE_MAX;
    const struct record *record = &group->entries[0].record;
    return record_is_own(record) && !is_refusal(record) ? OWN_QUEUE_BYTES : CLIENT_QUEUE_BYTES;
}

void writer_submit(struct writer *writer, struct group *group, write_done *done, void *arg)
{
    writer_submit_if(writer, group, (struct write_condition){0}, done, arg);
}

void writer_submit_if(struct writer *writer, struct group *group, struct write_condition condition,
                      write_done *done, void *arg)
{
    struct write_job *job = mem_alloc(sizeof *job);
    prepare(writer, group);
    extract_keywords(group);
    *job = (struct write_job){.group = *group,
                              .condition = condition,
                              .bytes = estimate_bytes(group),
                              .since = timestamp_monotonic(),
                              .done = done,
                              .arg = arg};
    size_t limit = queue_limit(group);
    *group = (struct group){0};

    pthread_mutex_lock(&writer->lock);
    bool is_stopping = writer->is_stopping;
    bool is_queued = !is_stopping && writer->state.waiting_bytes < limit;
    if (is_queued) {
        writer->state.waiting_bytes += job->bytes;
        *writer->end = job;
        writer->end = &job->next;
    }
    pthread_mutex_unlock(&writer->lock);
    if (is_queued) {
        pthread_cond_signal(&writer->wake); /* after unlocking, or it would block at once */
        return;
    }
    if (is_stopping)
        done(arg, WRITE_UNAVAILABLE, "the service is stopping");
    else
        done(arg, WRITE_FULL, "too many events are waiting for the database");
    group_free(&job->group);
    free(job);
}

bool writer_is_unavailable(struct writer *writer)
{
    return writer->is_unavailable;
}

struct writer_state writer_state(struct writer *writer)
{
    pthread_mutex_lock(&writer->lock);
    struct writer_state state = writer->state;
    int64_t since =
        writer->writing_since ? writer->writing_since : oldest_submit_time(writer->first);
    pthread_mutex_unlock(&writer->lock);
    state.is_unavailable = writer->is_unavailable;
    state.longest_wait = since ? timestamp_monotonic() - since : 0;
    return state;
}

void writer_stop(struct writer *writer)
{
    pthread_mutex_lock(&writer->lock);
    writer->is_stopping = true;
    pthread_cond_signal(&writer->wake);
    pthread_mutex_unlock(&writer->lock);
    pthread_join(writer->thread, NULL);
}

void writer_free(struct writer *writer)
{
    pthread_mutex_destroy(&writer->lock);
    pthread_cond_destroy(&writer->wake);
    free(writer);
}

struct commit_waiter {
    sem_t finished;
    bool is_stored;
    struct error *err;
};

static void end_wait(void *arg, enum write_result result, const char *why)
{
    struct commit_waiter *waiter = arg;
    waiter->is_stored = result == WRITE_STORED || FAIL(waiter->err, "%s", why);
    sem_post(&waiter->finished);
}

bool writer_commit(struct writer *writer, struct group *group, struct error *err)
{
    struct commit_waiter waiter = {.err = err};
    sem_init(&waiter.finished, 0, 0);
    writer_submit(writer, group, end_wait, &waiter);
    while (sem_wait(&waiter.finished) != 0)
        continue;
    sem_destroy(&waiter.finished);
    return waiter.is_stored;
}
