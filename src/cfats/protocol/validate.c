#include "cfats/protocol/validate.h"

#include <ctype.h>
#include <string.h>

#include "util/text.h"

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

static void check_count(struct cfats_message *message, const struct cfats_field *field)
{
    size_t count = 0;
    for (size_t i = 0; i < message->value_count; i++) {
        const struct cfats_value *value = &message->values[i];
        if (value->field != field)
            continue;
        count++;
        if (field->form == CFATS_BILINGUAL && count <= 2 && value->is_chinese != (count == 2))
            strlist_note(&message->faults, "%s must be English first, then Language=\"ZH\"",
                         field->name);
    }
    if (count < field->min_count)
        strlist_note(&message->faults, "%s is missing", field->name);
    if (count > field->max_count)
        strlist_note(&message->faults, "%s is given too often; the limit is %zu", field->name,
                     field->max_count);
}

void cfats_validate_counts(struct cfats_message *message)
{
    for (const struct cfats_field *field = cfats_fields; field->name; field++)
        if (cfats_field_is_of(field, message->type))
            check_count(message, field);
    bool has_address = false;
    for (size_t i = 0; i < message->value_count; i++)
        has_address |= message->values[i].field->in_address && !message->values[i].is_chinese;
    if (message->type == CFATS_ALARM && !has_address)
        strlist_note(&message->faults, "Address is missing, or has no English part");
}
