#include "recorder/finalizer.h"

#include <string.h>

#include "util/thread.h"

#define TEXT_TIME (SECOND / 2)
#define SYNC_TIME (5 * SECOND)
#define RETRY_TIME (5 * SECOND)

/* The clerk alone uses a docket with no lock, but for its speaker while it is open. */
struct task {
    struct docket *docket;
    bool is_closing;
    int64_t due, sync_due;
};

struct clerk {
    const struct desk *desk;
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    struct task *tasks; /* those that are closing, in the order asked */
    size_t count;
    bool is_stopping;
};

static struct task *find(struct clerk *clerk, const struct docket *docket)
{
    for (size_t i = 0; i < clerk->count; i++)
        if (clerk->tasks[i].docket == docket)
            return &clerk->tasks[i];
    return NULL;
}

static void drop(struct clerk *clerk, struct task *task)
{
    if (task)
        memmove(task, task + 1, (size_t)(clerk->tasks + --clerk->count - task) * sizeof *task);
}

static struct task *earliest(struct clerk *clerk)
{
    struct task *first = NULL;
    for (size_t i = 0; i < clerk->count; i++)
        if (!first || clerk->tasks[i].due < first->due)
            first = &clerk->tasks[i];
    return first;
}

/* These two are called with the lock, and let go of it while they work. */
static void close_one(struct clerk *clerk, struct task *task)
{
    struct docket *docket = task->docket;
    task->due = instant_steady() + RETRY_TIME;
    pthread_mutex_unlock(&clerk->lock);
    bool is_closed = docket_close(clerk->desk, docket);
    pthread_mutex_lock(&clerk->lock);
    if (is_closed || clerk->is_stopping) {
        drop(clerk, find(clerk, docket));
        docket_free(docket);
    }
}

static void tend_one(struct clerk *clerk, struct task *task)
{
    struct docket *docket = task->docket;
    int64_t now = instant_steady();
    bool is_text = docket->recording->kind == MEDIA_TEXT, needs_sync = now >= task->sync_due;
    char *speaker = mem_copy(docket->recording->speaker);
    task->sync_due = needs_sync ? now + SYNC_TIME : task->sync_due;
    task->due = is_text ? now + TEXT_TIME : task->sync_due;
    pthread_mutex_unlock(&clerk->lock);
    if (is_text)
        docket_log_text(clerk->desk, docket, speaker, instant_now() - docket->recording->start);
    if (needs_sync)
        docket_sync(clerk->desk, docket);
    free(speaker);
    pthread_mutex_lock(&clerk->lock);
}

static void *run(void *arg)
{
    struct clerk *clerk = arg;
    pthread_mutex_lock(&clerk->lock);
    for (struct task *task; (task = earliest(clerk)) || !clerk->is_stopping;) {
        if (!task || (task->due > instant_steady() && !clerk->is_stopping))
            thread_wait(&clerk->changed, &clerk->lock, task ? task->due : instant_steady() + DAY);
        else if (task->is_closing)
            close_one(clerk, task);
        else
            tend_one(clerk, task);
    }
    pthread_mutex_unlock(&clerk->lock);
    return NULL;
}

struct clerk *clerk_start(const struct desk *desk)
{
    struct clerk *clerk = mem_alloc(sizeof *clerk);
    struct docket **left = docket_recover(desk);
    clerk->desk = desk;
    for (size_t i = 0; left[i]; i++)
        *MEM_PUSH(clerk->tasks, clerk->count) = (struct task){left[i], .is_closing = true};
    free(left);
    pthread_mutex_init(&clerk->lock, NULL);
    pthread_cond_init(&clerk->changed, NULL);
    clerk->thread = thread_start("clerk", run, clerk);
    return clerk;
}

static void wake_and_unlock(struct clerk *clerk)
{
    pthread_cond_signal(&clerk->changed);
    pthread_mutex_unlock(&clerk->lock);
}

void clerk_stop(struct clerk *clerk)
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

void clerk_watch(struct clerk *clerk, struct docket *docket)
{
    int64_t due = instant_steady() + TEXT_TIME;
    pthread_mutex_lock(&clerk->lock);
    *MEM_PUSH(clerk->tasks, clerk->count) = (struct task){docket, .due = due, .sync_due = due};
    wake_and_unlock(clerk);
}

void clerk_set_speaker(struct clerk *clerk, struct docket *docket, const char *speaker)
{
    pthread_mutex_lock(&clerk->lock);
    free(docket->recording->speaker);
    docket->recording->speaker = mem_copy(speaker);
    pthread_mutex_unlock(&clerk->lock);
}

void clerk_close(struct clerk *clerk, struct docket *docket, const char *reason)
{
    pthread_mutex_lock(&clerk->lock);
    docket->ended = instant_now();
    docket->reason = mem_copy(reason);
    drop(clerk, find(clerk, docket));
    *MEM_PUSH(clerk->tasks, clerk->count) = (struct task){docket, .is_closing = true};
    wake_and_unlock(clerk);
}
