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

/* Waits for a signal until a time of instant_steady. False when that time has come. */
bool thread_wait(pthread_cond_t *signal, pthread_mutex_t *lock, int64_t deadline);

/* A thread that works now and then, and rests in between until it is stopped. */
struct chore {
    pthread_t thread;
    atomic_bool is_stopping;
    pthread_mutex_t lock;
    pthread_cond_t wake;
};

void chore_start(struct chore *chore, const char *name, void *(*run)(void *), void *arg);

/* For the thread itself. False if it is to stop. */
bool chore_rest(struct chore *chore, int64_t time);

/* Waits for the thread to end. */
void chore_stop(struct chore *chore);

#endif
