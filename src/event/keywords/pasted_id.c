#include "event/keywords/pasted_id.h"

#include <ctype.h>
#include <string.h>
#include <unictype.h>
#include <uninorm.h>
#include <unistr.h>

#include "util/text.h"

#define ELLIPSIS "..." /* as NFKC spells it */

static char *normalize_characters(const char *input)
{
    struct buf plain = {0};
    size_t count;
    uint8_t *normal = mem_check(
        u8_normalize(UNINORM_NFKC, (const uint8_t *)input, strlen(input) + 1, NULL, &count));
    for (size_t at = 0, len; normal[at]; at += len) {
        uint32_t character;
        len = (size_t)u8_mbtouc(&character, normal + at, count - at);
        if (strncasecmp((char *)normal + at, "%3a", 3) == 0) {
            buf_putc(&plain, ':');
            len = 3;
        } else if (!uc_is_property_default_ignorable_code_point(character)) {
            buf_add(&plain, normal + at, len);
        }
    }
    free(normal);
    buf_putc(&plain, '\0');
    return plain.data;
}

/* A URN, or the end of an id as the console shortens it. NULL if there is neither. */
static const char *find_id_start(const char *text)
{
    for (const char *at = text; (at = strcasestr(at, "urn:")); at++)
        if (at == text || !isalnum((unsigned char)at[-1]))
            return at;
    const char *dots = strstr(text, ELLIPSIS);
    return dots && isalnum((unsigned char)dots[strlen(ELLIPSIS)]) ? dots : NULL;
}

static char *copy_trimmed(const char *at, size_t len)
{
    size_t start = len;
    size_t end = 0;
    for (size_t i = 0, step; i < len; i += step) {
        uint32_t character;
        step = (size_t)u8_mbtouc(&character, (const uint8_t *)at + i, len - i);
        /* A plus sign tells a telephone number from an id. */
        if (uc_is_alnum(character) || character == '+') {
            start = end ? start : i;
            end = i + step;
        }
    }
    return mem_copy_n(at + start, end ? end - start : 0);
}

char *pasted_id_clean(const char *input)
{
    char *plain = normalize_characters(input);
    const char *start = find_id_start(plain);
    char *id = start ? copy_trimmed(start, strcspn(start, TEXT_SPACES "<>\",;?&"))
                     : copy_trimmed(plain, strlen(plain));
    free(plain);
    return id;
}
