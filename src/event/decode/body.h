/* A piece of an event's content, as a decoder gets it. decoders.h says how to write a decoder. */
#ifndef EVENT_DECODE_BODY_H
#define EVENT_DECODE_BODY_H

#include <jansson.h>

#include "event/decode/binary.h"
#include "event/event.h"
#include "sip/mime.h"

/* Which shapes and civic addresses in XML are somebody's location. */
enum locations {
    LOCATIONS_MARKED, /* those of a PIDF-LO; others may be a subscription's filter */
    LOCATIONS_ALL,
    LOCATIONS_NONE, /* they are service boundaries, so no decoder may add one */
};

/* What a body inherits from those that enclose it. */
struct scope {
    int depth;
    enum locations locations;
    bool has_read_locations; /* an enclosing element of the same document was searched for them */
    bool is_user_text;       /* plain text here was written by a person */
    bool needs_text_type;    /* but only if its media type says so, as in an INVITE */
    bool is_from_party;      /* within a request or an MSRP message that may carry words */
    bool may_be_typed;       /* within plain text there, so it gives no ids and no failure */
    bool is_message_request; /* within a SIP MESSAGE that is part of the call */
    bool is_chunk;           /* of an MSRP message or an SMS that has others */
    bool has_start_line;     /* within a SIP or HTTP message */
    struct binary_source source;
    const char *speaker;
    const char *sender, *sip_call_id, *sip_sequence; /* of the request */
};

struct body {
    struct event *event;
    struct walk *walk;
    struct scope scope;
    const char *type;    /* the media type, in lower case and without parameters; or "" */
    const char *name;    /* of the element or member that holds it; or "" */
    struct span headers; /* of its MIME part or message; may be empty */
    /*
     * Unpacked, and UTF-8 unless the decoder asks for bytes. No NUL need follow it. It is empty
     * below the root of an XML or JSON document.
     */
    struct span text;
    const xmlNode *xml; /* set when the decoder was chosen by an element */
    json_t *json;       /* set when it was chosen by is_json */
};

/* What the bodies of one event share. The decoders reach walk.c only through it. */
struct walk {
    void (*read_nested)(struct body *body);
    void (*read_inside)(const struct body *body);
    const void *text_source; /* the element or member that event->text is from */
    size_t parts;
    size_t unpacked_bytes;
    size_t texts; /* the utterances so far that are not placeholders */
};

/*
 * These hand something that was found in `outer` back to the walk. `type` may be "". Text is
 * somebody's words if outer->scope.is_user_text is set and its type is "" or text/plain.
 */
void body_walk_text(const struct body *outer, const char *type, struct span text);
void body_walk_entity(const struct body *outer, const struct mime_entity *entity);

/* Walks the children of body->xml or body->json, for a decoder that goes on to return true. */
void body_walk_inside(const struct body *body);

/* Adds a line to the conversation, from scope.speaker. Blank words add nothing, and bytes that are
 * not text add a placeholder. */
void body_add_words(const struct body *body, struct span words);

/* Adds the line "[WHAT, not shown]", if a person sent the body. */
void body_add_placeholder(const struct body *body, const char *what);

/* As event_add_error, but an error that is only quoted, or may be typed, becomes a fact. */
void body_add_error(const struct body *body, const char *code, const char *words);

#endif
