/* Parses one CFATS message. It needs no socket, and accepts any bytes. */
#ifndef CFATS_PROTOCOL_MESSAGE_H
#define CFATS_PROTOCOL_MESSAGE_H

#include "cfats/protocol/field.h"
#include "util/strlist.h"
#include "util/time_zone.h"
#include "util/timestamp.h"

struct cfats_value {
    const struct cfats_field *field;
    bool is_chinese;
    char *text; /* trimmed, and never empty */
};

struct cfats_message {
    enum cfats_type type;
    int id;                    /* MessageId, or CFATS_NO_NUMBER */
    int acknowledged_id;       /* AckMessageId, likewise */
    int alarm_number;          /* likewise */
    struct timestamp detected; /* of a usable Alarm, with its offset applied */
    bool ok;                   /* of an Acknowledge */
    bool is_test;              /* of an Open or an Alarm; false if unclear */
    struct cfats_value *values;
    size_t value_count;
    char *unusable;        /* why the message cannot be acted on, or NULL */
    struct strlist faults; /* deviations from the specification; each starts with its field */
    struct strlist notes;  /* irregularities that the specification itself shows or leaves open */
};

/* A time with no offset is interpreted in `zone`. */
void cfats_message_read(const char *bytes, size_t len, const struct time_zone *zone,
                        struct cfats_message *out);

/* The text of the first field of that name, or NULL. */
const char *cfats_message_value(const struct cfats_message *message, const char *name);

void cfats_message_free(struct cfats_message *message);

#endif
