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

void periodic_task_start(struct periodic_task *chore, const char *name, void *(*run)(void *),
                         void *arg)
{
    pthread_mutex_init(&chore->lock, NULL);
    pthread_cond_init(&chore->wake, NULL);
    chore->thread = thread_start(name, run, arg);
}

bool periodic_task_sleep(struct periodic_task *chore, int64_t time)
{
    int64_t until = timestamp_monotonic() + time;
    pthread_mutex_lock(&chore->lock);
    while (!chore->is_stopping && thread_wait(&chore->wake, &chore->lock, until))
        continue;
    pthread_mutex_unlock(&chore->lock);
    return !chore->is_stopping;
}

void periodic_task_stop(struct periodic_task *chore)
{
    pthread_mutex_lock(&chore->lock);
    chore->is_stopping = true;
    pthread_cond_signal(&chore->wake);
    pthread_mutex_unlock(&chore->lock);
    pthread_join(chore->thread, NULL);
    pthread_mutex_destroy(&chore->lock);
    pthread_cond_destroy(&chore->wake);
}
