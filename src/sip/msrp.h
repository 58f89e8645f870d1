/* Parses the framing and headers of a logged MSRP message (RFC 4975). */
#ifndef SIP_MSRP_H
#define SIP_MSRP_H

#include "sip/mime.h"

struct msrp {
    bool has_content; /* a SEND with a body; not a response, a REPORT or a keep-alive */
    bool is_first_chunk;
    struct mime_entity entity; /* points into the text, and ends before the end line */
    char *message_id;          /* or NULL */
    char *first_byte;          /* of this chunk, counted from 1 */
    uint64_t next_byte;        /* the first of the next chunk; 0 if this is the last */
};

/* Fails, with nothing to free, if the text has no MSRP start line. */
MUST_CHECK bool msrp_read(struct msrp *msrp, const char *text, struct strlist *notes);
void msrp_free(struct msrp *msrp);

#endif
