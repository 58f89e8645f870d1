#include "recorder/finalizer.h"

#include <string.h>

#include "util/thread.h"

#define TEXT_TIME (SECOND / 2)
#define SYNC_TIME (5 * SECOND)
#define RETRY_TIME (5 * SECOND)

/* The clerk alone uses a docket with no lock, but for its speaker while it is open. */
struct task {
    struct open_recording *docket;
    bool is_closing;
    int64_t due, sync_due;
};

struct finalizer {
    const struct recorder_paths *desk;
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    struct task *tasks; /* those that are closing, in the order asked */
    size_t count;
    bool is_stopping;
};

static struct task *find(struct finalizer *clerk, const struct open_recording *docket)
{
    for (size_t i = 0; i < clerk->count; i++)
        if (clerk->tasks[i].docket == docket)
            return &clerk->tasks[i];
    return NULL;
}

static void drop(struct finalizer *clerk, struct task *task)
{
    if (task)
        memmove(task, task + 1, (size_t)(clerk->tasks + --clerk->count - task) * sizeof *task);
}

static struct task *earliest(struct finalizer *clerk)
{
    struct task *first = NULL;
    for (size_t i = 0; i < clerk->count; i++)
        if (!first || clerk->tasks[i].due < first->due)
            first = &clerk->tasks[i];
    return first;
}

/* These two are called with the lock, and let go of it while they work. */
static void close_one(struct finalizer *clerk, struct task *task)
{
    struct open_recording *docket = task->docket;
    task->due = timestamp_monotonic() + RETRY_TIME;
    pthread_mutex_unlock(&clerk->lock);
    bool is_closed = open_recording_close(clerk->desk, docket);
    pthread_mutex_lock(&clerk->lock);
    if (is_closed || clerk->is_stopping) {
        drop(clerk, find(clerk, docket));
        open_recording_free(docket);
    }
}

static void tend_one(struct finalizer *clerk, struct task *task)
{
    struct open_recording *docket = task->docket;
    int64_t now = timestamp_monotonic();
    bool is_text = docket->recording->kind == MEDIA_TEXT, needs_sync = now >= task->sync_due;
    char *speaker = mem_copy(docket->recording->speaker);
    task->sync_due = needs_sync ? now + SYNC_TIME : task->sync_due;
    task->due = is_text ? now + TEXT_TIME : task->sync_due;
    pthread_mutex_unlock(&clerk->lock);
    if (is_text)
        open_recording_log_text(clerk->desk, docket, speaker,
                                timestamp_now() - docket->recording->start);
    if (needs_sync)
        open_recording_sync(clerk->desk, docket);
    free(speaker);
    pthread_mutex_lock(&clerk->lock);
}

static void *run(void *arg)
{
    struct finalizer *clerk = arg;
    pthread_mutex_lock(&clerk->lock);
    for (struct task *task; (task = earliest(clerk)) || !clerk->is_stopping;) {
        if (!task || (task->due > timestamp_monotonic() && !clerk->is_stopping))
            thread_wait(&clerk->changed, &clerk->lock,
                        task ? task->due : timestamp_monotonic() + DAY);
        else if (task->is_closing)
            close_one(clerk, task);
        else
            tend_one(clerk, task);
    }
    pthread_mutex_unlock(&clerk->lock);
    return NULL;
}

struct finalizer *finalizer_start(const struct recorder_paths *desk)
{
    struct finalizer *clerk = mem_alloc(sizeof *clerk);
    struct open_recording **left = open_recording_recover(desk);
    clerk->desk = desk;
    for (size_t i = 0; left[i]; i++)
        *MEM_PUSH(clerk->tasks, clerk->count) = (struct task){left[i], .is_closing = true};
    free(left);
    pthread_mutex_init(&clerk->lock, NULL);
    pthread_cond_init(&clerk->changed, NULL);
    clerk->thread = thread_start("clerk", run, clerk);
    return clerk;
}

static void wake_and_unlock(struct finalizer *clerk)
{
    pthread_cond_signal(&clerk->changed);
    pthread_mutex_unlock(&clerk->lock);
}

void finalizer_stop(struct finalizer *clerk)
{
    if (!clerk)
        return;
    pthread_mutex_lock(&clerk->lock);
    clerk->is_stopping = true;
    wake_and_unlock(clerk);
    pthread_join(clerk->thread, NULL);
    free(clerk->tasks);
    free(clerk);
}

void finalizer_watch(struct finalizer *clerk, struct open_recording *docket)
{
    int64_t due = timestamp_monotonic() + TEXT_TIME;
    pthread_mutex_lock(&clerk->lock);
    *MEM_PUSH(clerk->tasks, clerk->count) = (struct task){docket, .due = due, .sync_due = due};
    wake_and_unlock(clerk);
}

void finalizer_set_speaker(struct finalizer *clerk, struct open_recording *docket,
                           const char *speaker)
{
    pthread_mutex_lock(&clerk->lock);
    free(docket->recording->speaker);
    docket->recording->speaker = mem_copy(speaker);
    pthread_mutex_unlock(&clerk->lock);
}

void finalizer_close(struct finalizer *clerk, struct open_recording *docket, const char *reason)
{
    pthread_mutex_lock(&clerk->lock);
    docket->ended = timestamp_now();
    docket->reason = mem_copy(reason);
    drop(clerk, find(clerk, docket));
    *MEM_PUSH(clerk->tasks, clerk->count) = (struct task){docket, .is_closing = true};
    wake_and_unlock(clerk);
}
