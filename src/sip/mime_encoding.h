/* Decodes MIME's transfer encodings. */
#ifndef SIP_MIME_ENCODING_H
#define SIP_MIME_ENCODING_H

#include "sip/mime.h"

/*
 * Returns the body as UTF-8, decoded from base64 or quoted-printable. The result points into
 * `storage`, an empty buffer that the caller frees, or is the body itself if that is not encoded or
 * cannot be decoded.
 */
struct span mime_encoding_decode(const struct mime_entity *entity, struct buf *storage,
                                 struct strlist *notes);

void mime_encoding_from_quoted_printable(struct buf *out, struct span text);

#endif
