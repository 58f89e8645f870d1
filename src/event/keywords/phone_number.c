#include "event/keywords/phone_number.h"

#include <ctype.h>
#include <string.h>

#include "event/keywords/word.h"

#define TRUNK_PREFIX "(0)"

enum {
    NUMBER_GAP_MAX = 3
};

const char *phone_number_read(const char *at, struct buf *digits)
{
    for (;;) {
        size_t len = strspn(at, WORD_DIGITS);
        buf_add(digits, at, len);
        at += len;
        size_t gap = strspn(at, PHONE_PUNCTUATION);
        if (gap == 0 || gap > NUMBER_GAP_MAX || !at[gap] || !strchr(WORD_DIGITS, at[gap]))
            return at;
        at += gap;
    }
}

char *phone_number_alone(const char *at, size_t len)
{
    char digits[PHONE_DIGITS_MAX];
    size_t count = 0;
    size_t step;
    for (const char *end = at + len; at < end; at += step) {
        if (count && strncmp(at, TRUNK_PREFIX, strlen(TRUNK_PREFIX)) == 0) {
            step = strlen(TRUNK_PREFIX);
        } else if (word_class_at(at, &step) != WORD_SEPARATOR) {
            if (!isdigit((unsigned char)*at) || count == sizeof digits)
                return NULL;
            digits[count++] = *at;
        }
    }
    return count >= PHONE_LOCAL_MIN ? mem_copy_n(digits, count) : NULL;
}
