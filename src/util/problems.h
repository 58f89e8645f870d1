/*
 * What an administrator should look at now, from any part of this process. /healthz shows these
 * sentences to anyone who asks, so they must hold no secret, address or path. Thread-safe.
 */
#ifndef UTIL_PROBLEMS_H
#define UTIL_PROBLEMS_H

#include "util/mem.h"

struct problem {
    const char *kind; /* such as "queries": a label of the metric */
    char *sentence;
};

/* A zeroed struct is an empty list. */
struct problem_list {
    struct problem *items;
    size_t count;
};

/* `kind` is a string literal. A kind has one sentence, which replaces the one before it. */
void problems_set(const char *kind, const char *format, ...) PRINTF_LIKE(2, 3);
void problems_clear(const char *kind);

/* Returns a copy. */
struct problem_list problems_list(void);
void problem_list_free(struct problem_list *list);

#endif
