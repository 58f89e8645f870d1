#include "base/thread.h"

#include <string.h>

#include "base/instant.h"
#include "base/log.h"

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

bool thread_wait(pthread_cond_t *signal, pthread_mutex_t *lock, int64_t deadline)
{
    struct timespec until = {deadline / SECOND, deadline % SECOND * 1000};
    return pthread_cond_clockwait(signal, lock, CLOCK_MONOTONIC, &until) == 0;
}
