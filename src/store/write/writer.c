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
    CLAIM_OVERHEAD_BYTES = 8192, /* for the records that it has yet to add */
};

#define COMMIT_TIME (5 * SECOND)
#define PROBE_INTERVAL SECOND

struct job {
    struct job *next;
    struct group group;
    struct write_condition condition; /* zeroed for none */
    size_t bytes;                     /* 0 for a job with nothing to store */
    int64_t since;                    /* steady */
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
    struct job *first;
    struct job **end;
    int64_t writing_since; /* that of the oldest records being written, or 0 */
    struct writer_state state;
    bool is_stopping;
};

/* When the first of these jobs that has records was submitted, or 0. */
static int64_t oldest(const struct job *jobs)
{
    while (jobs && jobs->bytes == 0)
        jobs = jobs->next;
    return jobs ? jobs->since : 0;
}

/*
 * Takes jobs from the front, up to about `limit` bytes. With a limit, one that has a condition goes
 * alone. The caller holds the lock.
 */
static struct job *take(struct writer *writer, size_t limit)
{
    struct job *jobs = writer->first;
    struct job **end = &jobs;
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

/* The state comes first, so that whoever has had an answer finds it counted. */
static void finish(struct writer *writer, struct job *jobs, enum write_result result,
                   const struct error *why)
{
    pthread_mutex_lock(&writer->lock);
    uint64_t stored_before = writer->state.stored;
    for (const struct job *job = jobs; job; job = job->next) {
        writer->state.waiting_bytes -= job->bytes;
        if (result == WRITE_STORED)
            count_stored(&writer->state, &job->group);
    }
    if (writer->state.stored != stored_before)
        writer->state.last_commit = timestamp_now();
    writer->writing_since = 0;
    pthread_mutex_unlock(&writer->lock);

    for (struct job *job = jobs; job; job = job->next)
        job->done(job->arg, result, result == WRITE_STORED ? NULL : why->text);
    for (struct job *job; (job = jobs);) {
        jobs = job->next;
        group_free(&job->group);
        free(job);
    }
}

static enum write_result append(struct writer *writer, struct job *jobs, struct error *why)
{
    struct batch cargo = {0};
    size_t bytes = 0;
    for (struct job *job = jobs; job; job = job->next) {
        bytes += job->bytes;
        if (job->group.count || job->group.txn)
            *MEM_PUSH(cargo.groups, cargo.group_count) = &job->group;
    }
    /* Only a raised limits.event_bytes makes a batch large enough to need longer. */
    int64_t time = COMMIT_TIME + (int64_t)(bytes / BATCH_BYTES / 2) * SECOND;
    const struct write_condition *condition =
        jobs && jobs->condition.check ? &jobs->condition : NULL;
    enum write_result result = ledger_store_append_batch(writer->ledger, &cargo, condition,
                                                         timestamp_monotonic() + time, why);
    batch_free(&cargo);

    bool is_unavailable = result == WRITE_UNAVAILABLE || result == WRITE_UNKNOWN;
    if (is_unavailable && !writer->is_unavailable)
        log_error("events cannot be stored: %s", why->text);
    if (!is_unavailable && writer->is_unavailable)
        log_info("events can be stored again");
    writer->is_unavailable = is_unavailable;
    return result;
}

/* What waited behind a failed batch fails with it, which bounds every sender's wait. */
static void fail_waiting(struct writer *writer, const struct error *why)
{
    pthread_mutex_lock(&writer->lock);
    struct job *jobs = take(writer, SIZE_MAX);
    pthread_mutex_unlock(&writer->lock);
    finish(writer, jobs, WRITE_UNAVAILABLE, why);
}

/* So that one bad group does not fail the others. */
static void write_singly(struct writer *writer, struct job *jobs, struct error *why)
{
    for (struct job *job; (job = jobs);) {
        jobs = job->next;
        job->next = NULL;
        enum write_result result =
            writer->is_unavailable ? WRITE_UNAVAILABLE : append(writer, job, why);
        if (result == WRITE_REJECTED)
            log_error("a record is refused: %s", why->text);
        finish(writer, job, result, why);
    }
}

static void write_batch(struct writer *writer, struct job *jobs)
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
        struct job *jobs = take(writer, BATCH_BYTES);
        writer->writing_since = oldest(jobs);
        bool is_over = !jobs && writer->is_stopping;
        pthread_mutex_unlock(&writer->lock);
        if (is_over)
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

/* A claim that names no key has nothing to wait for, so it takes none of the writer's time. */
static void prepare(const struct writer *writer, struct group *group)
{
    if (group->count && !group->txn && writer->hook)
        writer->hook(writer->hook_arg, group);
    if (!group->txn)
        return;
    group->txn->given = group->count;
    if (group->txn->keys.count == 0)
        group->txn->compose(group->txn, NULL, group);
}

static void cut_keywords(struct group *group)
{
    for (size_t i = 0; i < group->count; i++) {
        struct entry *entry = &group->entries[i];
        if (!entry->has_keywords)
            entry->keywords = keywords_of(entry);
        entry->has_keywords = true;
    }
}

static size_t weigh(const struct group *group)
{
    size_t bytes = group->txn ? CLAIM_OVERHEAD_BYTES + group->txn->bytes : 0;
    for (size_t i = 0; i < group->count; i++)
        bytes += ENTRY_OVERHEAD_BYTES + group->entries[i].record.bytes.len +
                 group->entries[i].keywords.list.count * KEYWORD_OVERHEAD_BYTES;
    return bytes;
}

/* A client decides how many claims and refusals there are, so they queue as a client's do. */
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
    struct job *job = mem_alloc(sizeof *job);
    prepare(writer, group);
    cut_keywords(group);
    *job = (struct job){.group = *group,
                        .condition = condition,
                        .bytes = weigh(group),
                        .since = timestamp_monotonic(),
                        .done = done,
                        .arg = arg};
    size_t limit = queue_limit(group);
    *group = (struct group){0};

    pthread_mutex_lock(&writer->lock);
    bool is_stopping = writer->is_stopping;
    bool is_taken = !is_stopping && writer->state.waiting_bytes < limit;
    if (is_taken) {
        writer->state.waiting_bytes += job->bytes;
        *writer->end = job;
        writer->end = &job->next;
    }
    pthread_mutex_unlock(&writer->lock);
    if (is_taken) {
        pthread_cond_signal(&writer->wake); /* not before, or it would wake only to wait again */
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
    int64_t since = writer->writing_since ? writer->writing_since : oldest(writer->first);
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

struct awaited {
    sem_t is_known;
    bool is_stored;
    struct error *err;
};

static void end_wait(void *arg, enum write_result result, const char *why)
{
    struct awaited *awaited = arg;
    awaited->is_stored = result == WRITE_STORED || FAIL(awaited->err, "%s", why);
    sem_post(&awaited->is_known);
}

bool writer_commit(struct writer *writer, struct group *group, struct error *err)
{
    struct awaited awaited = {.err = err};
    sem_init(&awaited.is_known, 0, 0);
    writer_submit(writer, group, end_wait, &awaited);
    while (sem_wait(&awaited.is_known) != 0)
        continue;
    sem_destroy(&awaited.is_known);
    return awaited.is_stored;
}
