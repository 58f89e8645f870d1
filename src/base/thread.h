/* Threads, and waits that a step of the clock cannot lengthen. */
#ifndef BASE_THREAD_H
#define BASE_THREAD_H

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

/* Ends the process if no thread can be made. The name, for top and gdb, has at most 15 bytes. */
pthread_t thread_start(const char *name, void *(*run)(void *), void *arg);

/* Waits for a signal until a time of instant_steady. False when that time has come. */
bool thread_wait(pthread_cond_t *signal, pthread_mutex_t *lock, int64_t deadline);

#endif
