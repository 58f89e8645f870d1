/* What the file of one format defines. decoders.h says how to write one. */
#ifndef EVENT_DECODE_DECODER_H
#define EVENT_DECODE_DECODER_H

#include "event/decode/body.h"

enum {
    DECODER_NAMES_MAX = 12
};

/* Any one of the four ways to choose a body is enough. Leave out those that do not apply. */
struct decoder {
    /* Tried on text before it is parsed, so body->xml and body->json are NULL. */
    const char *types[DECODER_NAMES_MAX];     /* how the media type starts, in lower case */
    bool (*is_text)(const struct body *body); /* runs on every text, so it must be quick */

    /* Tried on each element of XML, at any depth. */
    const char *elements[DECODER_NAMES_MAX]; /* local names, in any case; "*" is any name */
    const char *namespace;                   /* if set, the element's namespace must contain it */

    /* Tried on each object and array of JSON, at any depth. */
    bool (*is_json)(const struct body *body);

    /* What a person typed is only words, whatever it looks like, unless a decoder sets this. */
    bool sees_words;
    /* For its `types`, body->text has the bytes as they were sent, which need not be text. */
    bool wants_bytes;

    /*
     * Returns true if it has dealt with the body. After false, later rows are tried, and then the
     * walk goes on inside the body, or shows it as words.
     */
    bool (*read)(struct body *body);
};

#endif
