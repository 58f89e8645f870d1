#include "recorder/finalizer.h"

#include <string.h>

#include "util/text.h"
#include "util/thread.h"

#define TEXT_TIME (SECOND / 2)
#define SYNC_TIME (5 * SECOND)
#define RETRY_TIME (5 * SECOND)

/*
 * Only the finalizer thread uses a task's recording, so it needs no lock. The exceptions are the
 * speaker and the late incident id, which the SIP thread may change while the recording is open.
 */
struct finalizer_task {
    struct open_recording *opened;
    bool is_closing;
    int64_t due, sync_due;
};

struct finalizer {
    const struct recorder_paths *paths;
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    struct finalizer_task *tasks; /* those that are closing are in the order requested */
    size_t count;
    bool is_stopping;
    struct strlist failed_calls; /* open ones, with a stream that failed as it was closed */
};

static struct finalizer_task *find(struct finalizer *finalizer, const struct open_recording *opened)
{
    for (size_t i = 0; i < finalizer->count; i++)
        if (finalizer->tasks[i].opened == opened)
            return &finalizer->tasks[i];
    return NULL;
}

static void drop(struct finalizer *finalizer, struct finalizer_task *task)
{
    if (task)
        memmove(task, task + 1,
                (size_t)(finalizer->tasks + --finalizer->count - task) * sizeof *task);
}

static struct finalizer_task *earliest(struct finalizer *finalizer)
{
    struct finalizer_task *first = NULL;
    for (size_t i = 0; i < finalizer->count; i++)
        if (!first || finalizer->tasks[i].due < first->due)
            first = &finalizer->tasks[i];
    return first;
}

/* A session gives its call's outcome before the files are synced, which may then fail. */
static void correct_outcome(struct finalizer *finalizer, struct open_recording *call)
{
    struct strlist *failed = &finalizer->failed_calls;
    size_t kept = 0, count = failed->count;
    for (size_t i = 0; i < count; i++)
        if (strcmp(failed->items[i], call->header.call_id) == 0)
            free(failed->items[i]);
        else
            failed->items[kept++] = failed->items[i];
    failed->count = kept;
    if (kept == count || !text_starts(call->reason, OUTCOME_RECORDED))
        return;
    char *reason = mem_format(OUTCOME_FAILED "%s", call->reason + strlen(OUTCOME_RECORDED));
    free(call->reason);
    call->reason = reason;
}

static void take_incident(struct open_recording *opened)
{
    if (!opened->late_incident_id)
        return;
    free(opened->header.incident_id);
    opened->header.incident_id = opened->late_incident_id;
    opened->late_incident_id = NULL;
}

/* close_one and update_one are called with the lock held, and release it while they work. */
static void close_one(struct finalizer *finalizer, struct finalizer_task *task)
{
    struct open_recording *opened = task->opened;
    take_incident(opened);
    task->due = timestamp_monotonic() + RETRY_TIME;
    pthread_mutex_unlock(&finalizer->lock);
    if (!opened->recording)
        correct_outcome(finalizer, opened);
    bool is_closed = open_recording_close(finalizer->paths, opened);
    if (opened->recording && text_same(opened->recording->outcome, OUTCOME_FAILED))
        strlist_add(&finalizer->failed_calls, opened->header.call_id);
    pthread_mutex_lock(&finalizer->lock);
    if (is_closed || finalizer->is_stopping) {
        drop(finalizer, find(finalizer, opened));
        open_recording_free(opened);
    }
}

static void update_one(struct finalizer *finalizer, struct finalizer_task *task)
{
    struct open_recording *opened = task->opened;
    take_incident(opened);
    int64_t now = timestamp_monotonic();
    enum media_kind kind = opened->recording->kind;
    bool is_text = kind == MEDIA_TEXT || kind == MEDIA_MESSAGE, needs_sync = now >= task->sync_due;
    char *speaker = mem_copy(opened->recording->speaker);
    task->sync_due = needs_sync ? now + SYNC_TIME : task->sync_due;
    task->due = is_text ? now + TEXT_TIME : task->sync_due;
    pthread_mutex_unlock(&finalizer->lock);
    open_recording_log_content(finalizer->paths, opened, speaker,
                               timestamp_now() - opened->recording->start);
    if (needs_sync)
        open_recording_sync(finalizer->paths, opened);
    free(speaker);
    pthread_mutex_lock(&finalizer->lock);
}

static void *run(void *arg)
{
    struct finalizer *finalizer = arg;
    pthread_mutex_lock(&finalizer->lock);
    for (struct finalizer_task *task; (task = earliest(finalizer)) || !finalizer->is_stopping;) {
        if (!task || (task->due > timestamp_monotonic() && !finalizer->is_stopping))
            thread_wait(&finalizer->changed, &finalizer->lock,
                        task ? task->due : timestamp_monotonic() + DAY);
        else if (task->is_closing)
            close_one(finalizer, task);
        else
            update_one(finalizer, task);
    }
    pthread_mutex_unlock(&finalizer->lock);
    return NULL;
}

struct finalizer *finalizer_start(const struct recorder_paths *paths)
{
    struct finalizer *finalizer = mem_alloc(sizeof *finalizer);
    struct open_recording **left = open_recording_recover(paths);
    finalizer->paths = paths;
    for (size_t i = 0; left[i]; i++)
        *MEM_PUSH(finalizer->tasks, finalizer->count) =
            (struct finalizer_task){left[i], .is_closing = true};
    free(left);
    pthread_mutex_init(&finalizer->lock, NULL);
    pthread_cond_init(&finalizer->changed, NULL);
    finalizer->thread = thread_start("clerk", run, finalizer);
    return finalizer;
}

static void wake_and_unlock(struct finalizer *finalizer)
{
    pthread_cond_signal(&finalizer->changed);
    pthread_mutex_unlock(&finalizer->lock);
}

void finalizer_stop(struct finalizer *finalizer)
{
    if (!finalizer)
        return;
    pthread_mutex_lock(&finalizer->lock);
    finalizer->is_stopping = true;
    wake_and_unlock(finalizer);
    pthread_join(finalizer->thread, NULL);
    strlist_free(&finalizer->failed_calls);
    free(finalizer->tasks);
    free(finalizer);
}

void finalizer_watch(struct finalizer *finalizer, struct open_recording *opened)
{
    int64_t due = timestamp_monotonic() + TEXT_TIME;
    pthread_mutex_lock(&finalizer->lock);
    *MEM_PUSH(finalizer->tasks, finalizer->count) =
        (struct finalizer_task){opened, .due = due, .sync_due = due};
    wake_and_unlock(finalizer);
}

void finalizer_set_speaker(struct finalizer *finalizer, struct open_recording *opened,
                           const char *speaker)
{
    pthread_mutex_lock(&finalizer->lock);
    free(opened->recording->speaker);
    opened->recording->speaker = mem_copy(speaker);
    pthread_mutex_unlock(&finalizer->lock);
}

void finalizer_set_incident(struct finalizer *finalizer, struct open_recording *opened,
                            const char *incident_id)
{
    pthread_mutex_lock(&finalizer->lock);
    free(opened->late_incident_id);
    opened->late_incident_id = mem_copy(incident_id);
    pthread_mutex_unlock(&finalizer->lock);
}

void finalizer_close(struct finalizer *finalizer, struct open_recording *opened, const char *reason)
{
    pthread_mutex_lock(&finalizer->lock);
    opened->ended = timestamp_now();
    opened->reason = mem_copy(reason);
    drop(finalizer, find(finalizer, opened));
    *MEM_PUSH(finalizer->tasks, finalizer->count) =
        (struct finalizer_task){opened, .is_closing = true};
    wake_and_unlock(finalizer);
}
