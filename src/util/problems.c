#include "util/problems.h"

#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct problem_list current; /* a kind that was cleared stays, with no sentence */

static struct problem *find(const char *kind)
{
    for (size_t i = 0; i < current.count; i++)
        if (strcmp(current.items[i].kind, kind) == 0)
            return &current.items[i];
    return MEM_PUSH(current.items, current.count);
}

static void replace(const char *kind, char *sentence)
{
    pthread_mutex_lock(&lock);
    struct problem *problem = find(kind);
    free(problem->sentence);
    problem->kind = kind;
    problem->sentence = sentence;
    pthread_mutex_unlock(&lock);
}

void problems_set(const char *kind, const char *format, ...)
{
    char *sentence;
    va_list arguments;
    va_start(arguments, format);
    int len = vasprintf(&sentence, format, arguments);
    va_end(arguments);
    replace(kind, mem_check(len < 0 ? NULL : sentence));
}

void problems_clear(const char *kind)
{
    replace(kind, NULL);
}

struct problem_list problems_list(void)
{
    struct problem_list list = {0};
    pthread_mutex_lock(&lock);
    for (size_t i = 0; i < current.count; i++)
        if (current.items[i].sentence)
            *MEM_PUSH(list.items, list.count) =
                (struct problem){current.items[i].kind, mem_copy(current.items[i].sentence)};
    pthread_mutex_unlock(&lock);
    return list;
}

void problem_list_free(struct problem_list *list)
{
    for (size_t i = 0; i < list->count; i++)
        free(list->items[i].sentence);
    free(list->items);
    *list = (struct problem_list){0};
}
