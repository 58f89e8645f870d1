/* Decodes MIME's transfer encodings. */
#ifndef SIP_MIME_ENCODING_H
#define SIP_MIME_ENCODING_H

#include "sip/mime.h"

/* Adds the bytes of a body in base64 or quoted-printable. Returns false for any other body. */
MUST_CHECK bool mime_encoding_decode(const struct mime_entity *entity, struct buf *out,
                                     struct strlist *notes);

/* By the charset of a Content-Type value, which may be NULL, or by how the bytes start. */
bool mime_encoding_is_utf16(struct span bytes, const char *content_type);

/* Adds the bytes as UTF-8. If no other charset fits, they are ISO-8859-1. */
MUST_CHECK bool mime_encoding_to_text(struct span bytes, const char *content_type, struct buf *out,
                                      struct strlist *notes);

/* Undoes HTTP's chunked coding. A body that is not exactly in that form stays as it is. */
void mime_encoding_remove_chunks(struct buf *body);

void mime_encoding_from_quoted_printable(struct buf *out, struct span text);

#endif
