/* The value of reports.answer_seconds. */
#ifndef CONFIG_ANSWER_LIMITS_H
#define CONFIG_ANSWER_LIMITS_H

#include "util/error.h"

enum {
    ANSWER_LIMITS_MAX = 6
};

struct answer_limits {
    int seconds[ANSWER_LIMITS_MAX]; /* ascending, and all different */
    int count;
};

/* Reads whole numbers of seconds, in any order, separated by commas or spaces. */
MUST_CHECK bool answer_limits_parse(const char *text, struct answer_limits *limits,
                                    struct error *err);

#endif
