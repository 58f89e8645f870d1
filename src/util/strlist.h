/* A list that owns its strings. A zeroed struct is an empty list. */
#ifndef UTIL_STRLIST_H
#define UTIL_STRLIST_H

#include <stdbool.h>

#include "util/mem.h"

struct strlist {
    char **items;
    size_t count;
};

void strlist_add(struct strlist *list, const char *text);

/* Adds each word of `text`. Commas and white space separate words. */
void strlist_add_words(struct strlist *list, const char *text);

/*
 * Adds a note about a deviation, as valid UTF-8, unless the list is NULL or has it already. After
 * a hundred notes, a last one says that there were more.
 */
void strlist_note(struct strlist *list, const char *format, ...) PRINTF_LIKE(2, 3);

bool strlist_has(const struct strlist *list, const char *text);
void strlist_free(struct strlist *list);

#endif
