/* One received radio message: its bytes, its origin and its parsed fields. */
#ifndef RADIO_RECEIVED_MESSAGE_H
#define RADIO_RECEIVED_MESSAGE_H

#include "radio/message.h"

enum radio_format {
    RADIO_DRGW,
    RADIO_MCPTT
};

enum {
    /* Real documents have a few hundred bytes. This bounds how long one can occupy the writer. */
    RADIO_DOCUMENT_MAX_BYTES = 256 << 10,
    RADIO_NAME_MAX_BYTES = 256,
    RADIO_ID_MAX_BYTES = 512
};

/* It owns its strings, and those that do not apply are NULL. */
struct radio_received {
    enum radio_format format;
    char *origin;                /* the gateway's name, or the MCPTT user */
    char *caller, *peer;         /* who posted it, and from where */
    char *sip_log_id;            /* of the event whose SIP MESSAGE contained it */
    char *call_id, *incident_id; /* supplied by the caller */
    int64_t arrived;
    struct timestamp time;
    struct buf bytes;
    struct buf compressed;        /* the bytes as they were sent, if that was compressed */
    const char *content_encoding; /* of those; a constant */
    struct strlist notes;         /* on what is not kept as it came */
    struct buf text;              /* the bytes as UTF-8, where they are in another encoding */
    struct radio_message message;
    char *fault; /* why it cannot be parsed */
};

/* Parses input->bytes, and sets either `message` or `fault`. `charset` may be NULL. */
void radio_received_read(struct radio_received *input, const char *charset);

/* Whether `text` is valid as the name of a gateway or a user, or as an id. */
bool radio_received_is_name(const char *text, size_t max_bytes);

/* Returns the key of the origin's state for this kind and subject, for the caller to free. */
NEVER_NULL char *radio_received_key(const struct radio_received *input, const char *kind,
                                    const char *subject);

void radio_received_free(struct radio_received *input);

#endif
