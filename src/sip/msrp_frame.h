/* Divides the bytes of an MSRP connection (RFC 4975) into heads, bodies and end lines. */
#ifndef SIP_MSRP_FRAME_H
#define SIP_MSRP_FRAME_H

#include "sip/mime.h"

enum {
    MSRP_HEAD_BYTES_MAX = 16384,
    MSRP_BODY_BYTES_MAX = 32768, /* a longer body is returned in several parts */
    MSRP_TRANSACTION_BYTES_MAX = 128,
};

enum msrp_part {
    MSRP_MORE,       /* nothing can be returned until more bytes arrive */
    MSRP_MALFORMED,  /* the connection cannot be read any further */
    MSRP_HEAD = 'H', /* the start line, the headers, and the blank line if there is one */
    MSRP_BODY = 'B',
    MSRP_END = 'E', /* the end line, with the line break before it if that follows a body */
};

/* A zeroed struct is at the start of a connection. */
struct msrp_framer {
    char end_line[sizeof "-------" + MSRP_TRANSACTION_BYTES_MAX]; /* up to its flag */
    size_t scanned; /* of a head that has not all arrived */
    bool has_type, is_in_body, has_body;
    bool allows_bare_lf; /* as the head did */
};

/* Takes the next part from the front of `input`. Pass what remains again, with what follows it. */
enum msrp_part msrp_framer_next(struct msrp_framer *framer, struct span *input, struct span *part);

/* The flag of an end line: '$' for a message's last chunk, '#' if it is abandoned, or '+'. */
char msrp_end_flag(struct span end_line);

/* Headers that are absent are NULL. */
struct msrp_head {
    char transaction[MSRP_TRANSACTION_BYTES_MAX + 1];
    char method[16]; /* or a response's status code */
    char *to_path, *from_path, *message_id;
    bool has_range;
    uint64_t first, total; /* of Byte-Range; a total that is not stated is 0 */
    bool wants_success_report, wants_ok, wants_errors;
};

void msrp_head_read(struct msrp_head *head, struct span text);
void msrp_head_free(struct msrp_head *head);

#endif
