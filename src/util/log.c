#include "util/log.h"

#include <stdio.h>

#include "util/timestamp.h"

void log_line(const char *level, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    char *text = mem_vformat(format, args);
    va_end(args);
    for (char *at = text; *at; at++)
        if ((unsigned char)*at < ' ')
            *at = ' ';
    fprintf(stderr, "%s %s: %s\n", timestamp_format(timestamp_now(), 0).text, level, text);
    free(text);
}
