/*
 * Bytes that are not text, such as a compressed body, reach the logger inside a JSON or XML string.
 * This module tells them from text, and gets them back out.
 */
#ifndef EVENT_DECODE_BINARY_H
#define EVENT_DECODE_BINARY_H

#include "sip/mime.h"

/* What was lost when a string was made fit to be an event's text. A zeroed struct knows nothing. */
struct binary_source {
    struct span text;
    /*
     * The same text at the same offsets, but with the white space that followed it, and with
     * TEXT_BYTE_MARK plus a byte where `text` has U+FFFD for that byte.
     */
    const char *exact;
    bool is_utf8; /* it was made from bytes, so no character stands for a single one */
};

/* `exact` may be NULL, and may start with white space that `text` has lost. */
struct binary_source binary_source_of(struct span text, const char *exact);

/* Makes a text from any bytes, and adds it and its exact form to two empty buffers. */
struct binary_source binary_to_text(struct span bytes, struct buf *text, struct buf *exact);

/* Whether it is too unlike any writing to be shown as words. A few stray characters are not. */
bool binary_is_not_text(struct span text);

/* Whether bytes have a NUL, or have control characters and are not UTF-8. */
bool binary_is_in(struct span bytes);

/* Each of these adds the bytes that `text` stands for to an empty buffer, or fails and adds none.
 */

/* Hex, with or without separators, or else base64. */
MUST_CHECK bool binary_from_digits(struct span text, struct buf *out);

/* One character of ISO-8859-1 or Windows-1252 for each byte, or the bytes themselves. */
MUST_CHECK bool binary_from_characters(struct span text, const struct binary_source *source,
                                       struct buf *out);

#endif
