#include "cfats/protocol/validate.h"

#include <ctype.h>
#include <string.h>

#include "util/text.h"
#include "util/timestamp.h"

#define DIGITS "0123456789"

bool cfats_validate_boolean(const char *text, bool *value)
{
    bool is_true = text_same(text, "true") || text_same(text, "1");
    if (!is_true && !text_same(text, "false") && !text_same(text, "0"))
        return false;
    *value = is_true;
    return true;
}

static bool is_time(const char *text)
{
    static const char pattern[] = "0000-00-00T00:00:00";
    for (size_t i = 0; pattern[i]; i++)
        if (pattern[i] == '0' ? !isdigit((unsigned char)text[i]) : text[i] != pattern[i])
            return false;
    const char *rest = text + strlen(pattern);
    size_t decimals = *rest == '.' ? strspn(rest + 1, DIGITS) : 0;
    struct timestamp time;
    struct error err;
    return (!*rest || (decimals >= 1 && decimals <= 3 && !rest[1 + decimals])) &&
           timestamp_parse(text, &time, &err);
}

void cfats_validate_value(const struct cfats_field *field, const char *text, struct strlist *faults)
{
    size_t length = text_count_characters(text);
    size_t limit = field->max_length;
    bool flag;
    if (field->form == CFATS_TIME && !is_time(text))
        strlist_note(faults, "%s is not a time written YYYY-MM-DDTHH:MM:SS[.NNN]", field->name);
    else if (field->form == CFATS_BOOLEAN && !cfats_validate_boolean(text, &flag))
        strlist_note(faults, "%s is neither true nor false", field->name);
    else if (field->form == CFATS_DIGITS && (text[strspn(text, DIGITS)] || length > limit))
        strlist_note(faults, "%s is not a number of at most %zu digits", field->name, limit);
    else if (field->form == CFATS_CODE && length != limit)
        strlist_note(faults, "%s has %zu characters, not %zu", field->name, length, limit);
    else if (limit && length > limit)
        strlist_note(faults, "%s has %zu characters; the limit is %zu", field->name, length, limit);
}
