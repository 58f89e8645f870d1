/* Removes the encodings of one body: base64, quoted-printable, chunks, deflate, gzip and charset.
 */
#ifndef EVENT_DECODE_UNWRAP_H
#define EVENT_DECODE_UNWRAP_H

#include "event/decode/body.h"

/* Holds what an unwrapped body points to. It starts zeroed. */
struct unwrapped {
    struct buf bytes, text, exact;
};

/*
 * Replaces body->text with its content, as UTF-8 or else as bytes. Fails, with a note, if the
 * content cannot be had. Free `storage` in either case.
 */
MUST_CHECK bool unwrap_body(struct body *body, bool wants_bytes, struct unwrapped *storage);
void unwrap_free(struct unwrapped *storage);

#endif
