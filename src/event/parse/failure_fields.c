#include "event/parse/failure_fields.h"

#include <string.h>

#include "util/text.h"

/* A field with a status, and the one that explains it. REST's responseStatus has either name. */
static const char *const pairs[][2] = {
    {"ResponseError", "ResponseText"},
    {"ResponseStatus", "ResponseText"},
    {"ErrorCode", "ErrorText"},
};

static const char *find_field(const struct event *event, const char *name)
{
    for (size_t i = 0; i < event->field_count; i++)
        if (text_same(event->fields[i].name, name))
            return event->fields[i].value;
    return NULL;
}

static bool is_success(const char *status)
{
    static const char *const words[] = {"OK",   "success", "successful", "none",
                                        "null", "false",   "0"};
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (text_same(status, words[i]))
            return true;
    if ((text_starts(status, "HTTP/") || text_starts(status, "SIP/")) && strchr(status, ' '))
        status = strchr(status, ' ') + 1;
    return *status == '2' && strspn(status, "0123456789") == 3;
}

void failure_fields_read(struct event *event)
{
    for (size_t i = 0; i < COUNT_OF(pairs); i++) {
        const char *status = find_field(event, pairs[i][0]);
        if (status && !is_success(status))
            event_add_error(event, status, find_field(event, pairs[i][1]));
    }
    if (!find_field(event, "ErrorCode"))
        event_add_error(event, NULL, find_field(event, "ErrorText"));
    const char *malformed = find_field(event, "LoSTMalformedResponse");
    if (malformed && !is_success(malformed))
        event_add_error(event, NULL, "the response was malformed");
}
