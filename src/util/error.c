#include "util/error.h"

#include <stdio.h>
#include <string.h>

#include "util/text.h"

void error_set(struct error *err, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    char *text = mem_vformat(format, args);
    va_end(args);
    snprintf(err->text, sizeof err->text, "%s", text);
    free(text);
    text_scrub(err->text);
}
