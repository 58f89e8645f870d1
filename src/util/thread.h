/* Thread helpers, with timed waits on the monotonic clock. */
#ifndef UTIL_THREAD_H
#define UTIL_THREAD_H

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

/* Ends the process if no thread can be made. The name, for top and gdb, has at most 15 bytes. */
pthread_t thread_start(const char *name, void *(*run)(void *), void *arg);

/* The number of processors that this process may run on. */
int thread_processors(void);

/* Waits for a signal until `deadline`, a timestamp_monotonic time. Returns false on timeout. */
bool thread_wait(pthread_cond_t *signal, pthread_mutex_t *lock, int64_t deadline);

/* A background thread that sleeps between rounds of work until it is stopped. */
struct periodic_task {
    pthread_t thread;
    atomic_bool is_stopping;
    pthread_mutex_t lock;
    pthread_cond_t wake;
};

void periodic_task_start(struct periodic_task *task, const char *name, void *(*run)(void *),
                         void *arg);

/* Called by the task's own thread. Returns false if it must stop. */
bool periodic_task_sleep(struct periodic_task *task, int64_t time);

/* Tells the thread to stop, and waits for it to end. */
void periodic_task_stop(struct periodic_task *task);

#endif
