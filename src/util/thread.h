/* Threads, and waits that a step of the clock cannot lengthen. */
#ifndef UTIL_THREAD_H
#define UTIL_THREAD_H

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

/* Ends the process if no thread can be made. The name, for top and gdb, has at most 15 bytes. */
pthread_t thread_start(const char *name, void *(*run)(void *), void *arg);

/* How many this process may run on. */
int thread_processors(void);

/* Waits for a signal until a time of timestamp_monotonic. False when that time has come. */
bool thread_wait(pthread_cond_t *signal, pthread_mutex_t *lock, int64_t deadline);

/* A thread that works now and then, and rests in between until it is stopped. */
struct periodic_task {
    pthread_t thread;
    atomic_bool is_stopping;
    pthread_mutex_t lock;
    pthread_cond_t wake;
};

void periodic_task_start(struct periodic_task *chore, const char *name, void *(*run)(void *),
                         void *arg);

/* For the thread itself. False if it is to stop. */
bool periodic_task_sleep(struct periodic_task *chore, int64_t time);

/* Waits for the thread to end. */
void periodic_task_stop(struct periodic_task *chore);

#endif
