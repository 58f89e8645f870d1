#include "radio/message.h"

#include <string.h>

#include "util/text.h"

void radio_message_set(struct radio_message *message, const char *prefix, const char *name,
                       const char *value)
{
    if (message->field_count < RADIO_FIELDS_MAX)
        *MEM_PUSH(message->fields, message->field_count) =
            (struct detail){mem_format("%s%s", prefix, name), mem_copy(value)};
    else
        strlist_note(&message->notes, "fields after the first %d are kept only in the text",
                     RADIO_FIELDS_MAX);
}

const char *radio_message_get_prefixed(const struct radio_message *message, const char *prefix,
                                       const char *name)
{
    size_t len = strlen(prefix);
    for (size_t i = 0; i < message->field_count; i++) {
        const struct detail *field = &message->fields[i];
        if (strncmp(field->name, prefix, len) == 0 && strcmp(field->name + len, name) == 0)
            return field->value;
    }
    return NULL;
}

const char *radio_message_get(const struct radio_message *message, const char *name)
{
    return radio_message_get_prefixed(message, "", name);
}

bool radio_message_has(const struct radio_message *message, const char *name, const char *value)
{
    return text_same(radio_message_get(message, name), value);
}

bool radio_message_is(const struct radio_message *message, const char *name)
{
    return text_same(message->name, name);
}

void radio_message_free(struct radio_message *message)
{
    for (size_t i = 0; i < message->field_count; i++) {
        free(message->fields[i].name);
        free(message->fields[i].value);
    }
    free(message->fields);
    strlist_free(&message->defaults);
    strlist_free(&message->notes);
    *message = (struct radio_message){0};
}
