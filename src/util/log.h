/* The program's own log, on standard error. Secrets and callers' text never go here. */
#ifndef UTIL_LOG_H
#define UTIL_LOG_H

#include "util/mem.h"

void log_line(const char *level, const char *format, ...) PRINTF_LIKE(2, 3);

#define log_info(...) log_line("info", __VA_ARGS__)
#define log_warning(...) log_line("warning", __VA_ARGS__)
#define log_error(...) log_line("error", __VA_ARGS__)

#endif
