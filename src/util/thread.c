#include "util/thread.h"

#include <sched.h>
#include <string.h>

#include "util/log.h"
#include "util/timestamp.h"

pthread_t thread_start(const char *name, void *(*run)(void *), void *arg)
{
    pthread_t thread;
    int failure = pthread_create(&thread, NULL, run, arg);
    if (failure) {
        log_error("cannot start the %s thread: %s", name, strerror(failure));
        abort();
    }
    pthread_setname_np(thread, name);
    return thread;
}

int thread_processors(void)
{
    cpu_set_t cpus;
    return sched_getaffinity(0, sizeof cpus, &cpus) == 0 ? CPU_COUNT(&cpus) : 1;
}

bool thread_wait(pthread_cond_t *signal, pthread_mutex_t *lock, int64_t deadline)
{
    struct timespec until = {deadline / SECOND, deadline % SECOND * 1000};
    return pthread_cond_clockwait(signal, lock, CLOCK_MONOTONIC, &until) == 0;
}

void periodic_task_start(struct periodic_task *task, const char *name, void *(*run)(void *),
                         void *arg)
{
    pthread_mutex_init(&task->lock, NULL);
    pthread_cond_init(&task->wake, NULL);
    task->thread = thread_start(name, run, arg);
}

bool periodic_task_sleep(struct periodic_task *task, int64_t time)
{
    int64_t until = timestamp_monotonic() + time;
    pthread_mutex_lock(&task->lock);
    while (!task->is_stopping && thread_wait(&task->wake, &task->lock, until))
        continue;
    pthread_mutex_unlock(&task->lock);
    return !task->is_stopping;
}

void periodic_task_stop(struct periodic_task *task)
{
    pthread_mutex_lock(&task->lock);
    task->is_stopping = true;
    pthread_cond_signal(&task->wake);
    pthread_mutex_unlock(&task->lock);
    pthread_join(task->thread, NULL);
    pthread_mutex_destroy(&task->lock);
    pthread_cond_destroy(&task->wake);
}
