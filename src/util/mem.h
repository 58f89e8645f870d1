/*
 * Allocation that cannot fail. Running out of memory ends the process: nothing is acknowledged
 * before it is stored, so stopping is safe, while carrying on with half an event is not.
 */
#ifndef UTIL_MEM_H
#define UTIL_MEM_H

#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>

#define MUST_CHECK __attribute__((warn_unused_result))
#define PRINTF_LIKE(format_at, args_at) __attribute__((format(printf, format_at, args_at)))
#define NEVER_NULL __attribute__((returns_nonnull))
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* Returns what a library allocated, or ends the process if that is NULL. */
NEVER_NULL void *mem_check(void *allocated);

NEVER_NULL void *mem_alloc(size_t size); /* zeroed */
NEVER_NULL void *mem_resize(void *old, size_t size);

/* Makes room in an array of `count` items for one more, zeroed. The array must start as NULL. */
NEVER_NULL void *mem_extend(void *items, size_t count, size_t item_size);

/* Adds a zeroed item to a growing array, and returns its address. */
#define MEM_PUSH(items, count)                                                                     \
    ((items) = mem_extend((items), (count), sizeof *(items)), &(items)[(count)++])

char *mem_copy(const char *text);                           /* NULL for NULL */
NEVER_NULL char *mem_copy_n(const char *bytes, size_t len); /* adds a NUL */
NEVER_NULL char *mem_format(const char *format, ...) PRINTF_LIKE(1, 2);
NEVER_NULL char *mem_vformat(const char *format, va_list args) PRINTF_LIKE(1, 0);

#endif
