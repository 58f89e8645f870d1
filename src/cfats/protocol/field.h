/* The CFATS message types and their fields, as the text of the specification defines them. */
#ifndef CFATS_PROTOCOL_FIELD_H
#define CFATS_PROTOCOL_FIELD_H

#include <stdbool.h>
#include <stddef.h>

#define CFATS_VERSION "0.1"

enum {
    CFATS_NUMBER_MAX = 999999, /* of a MessageId or an AlarmNumber */
    CFATS_NO_NUMBER = -1
};

enum cfats_type {
    CFATS_UNKNOWN,
    CFATS_OPEN,
    CFATS_ALIVE,
    CFATS_ALARM,
    CFATS_CLOSE,
    CFATS_ACKNOWLEDGE
};

enum cfats_form {
    CFATS_TEXT,
    CFATS_BILINGUAL, /* English, then perhaps Chinese */
    CFATS_CHINESE,
    CFATS_DIGITS,
    CFATS_CODE, /* exactly as long as its limit */
    CFATS_TIME,
    CFATS_BOOLEAN,
    CFATS_GROUP /* holds other fields */
};

struct cfats_field {
    const char *name;
    unsigned types; /* a bit for each message that has it */
    bool in_address;
    enum cfats_form form;
    size_t max_length; /* in characters; 0 where the form decides */
    size_t min_count, max_count;
};

/* In the order of the schema. The last one has a NULL name. */
extern const struct cfats_field cfats_fields[];

/* These ignore case and any prefix. */
enum cfats_type cfats_type_find(const char *element);
const struct cfats_field *cfats_field_find(const char *element); /* NULL if there is none */

const char *cfats_type_name(enum cfats_type type);
bool cfats_field_is_of(const struct cfats_field *field, enum cfats_type type);

#endif
