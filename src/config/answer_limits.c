#include "config/answer_limits.h"

#include "util/strlist.h"
#include "util/text.h"

enum {
    SECONDS_MAX = 3600
};

static bool add_limit(struct answer_limits *limits, const char *word, struct error *err)
{
    uint64_t seconds = 0;
    if (!text_to_number(word, SECONDS_MAX, &seconds) || seconds == 0)
        return FAIL(err, "\"%.60s\" is not a whole number of seconds from 1 to %d", word,
                    SECONDS_MAX);
    int at = limits->count++;
    for (; at > 0 && limits->seconds[at - 1] > (int)seconds; at--)
        limits->seconds[at] = limits->seconds[at - 1];
    limits->seconds[at] = (int)seconds;
    return at == 0 || limits->seconds[at - 1] != (int)seconds ||
           FAIL(err, "%d is given twice", (int)seconds);
}

bool answer_limits_parse(const char *text, struct answer_limits *limits, struct error *err)
{
    struct strlist words = {0};
    strlist_add_words(&words, text);
    *limits = (struct answer_limits){0};
    bool ok = (words.count > 0 && words.count <= ANSWER_LIMITS_MAX) ||
              FAIL(err, "give from 1 to %d numbers of seconds, such as 15, 20", ANSWER_LIMITS_MAX);
    for (size_t i = 0; ok && i < words.count; i++)
        ok = add_limit(limits, words.items[i], err);
    strlist_free(&words);
    return ok;
}
