/* A parsed radio message: named fields, and a note for each deviation. */
#ifndef RADIO_MESSAGE_H
#define RADIO_MESSAGE_H

#include "event/event.h"

enum {
    RADIO_FIELDS_MAX = 500
};

/* A zeroed struct is an empty message. */
struct radio_message {
    const char *name; /* "Call_Event", "Report", ... */
    struct detail *fields;
    size_t field_count;
    struct strlist defaults; /* the fields that were set from the schema's defaults */
    struct strlist notes;
    bool has_position;
    struct position position;
    bool is_enveloped;
};

/* Adds the field that is named `prefix` and then `name`. Past the limit it adds only a note. */
void radio_message_set(struct radio_message *message, const char *prefix, const char *name,
                       const char *value);

/* A field's value, or NULL. */
const char *radio_message_get(const struct radio_message *message, const char *name);
const char *radio_message_get_prefixed(const struct radio_message *message, const char *prefix,
                                       const char *name);
bool radio_message_has(const struct radio_message *message, const char *name, const char *value);

bool radio_message_is(const struct radio_message *message, const char *name);
void radio_message_free(struct radio_message *message);

#endif
