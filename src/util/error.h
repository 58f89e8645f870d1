/* An error message, written for the person who has to fix the problem. */
#ifndef UTIL_ERROR_H
#define UTIL_ERROR_H

#include <stdbool.h>

#include "util/mem.h"

struct error {
    char text[640]; /* always valid UTF-8 */
};

/* Sets the message. An argument may be err->text itself, to put some context before it. */
void error_set(struct error *err, const char *format, ...) PRINTF_LIKE(2, 3);

/* For `return FAIL(err, ...)`. A macro, so that static analysis sees the false. */
#define FAIL(...) (error_set(__VA_ARGS__), false)

#endif
