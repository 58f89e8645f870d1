/*
 * Finds the passwords of WS-Security UsernameTokens in XML text. It does not use the XML parser,
 * because it must also find them in a request that is malformed or truncated.
 */
#ifndef HTTP_PASSWORD_SCAN_H
#define HTTP_PASSWORD_SCAN_H

#include "sip/mime.h"

struct password_spans {
    struct span *items; /* in order, and none is empty; the caller frees the array */
    size_t count;
};

/*
 * Returns the content of each Password element. One with no end tag runs to the end of its token or
 * header, or else of the text. CDATA holds what a caller said, and is searched only if `in_cdata`.
 */
struct password_spans password_scan(struct span text, bool in_cdata);

/* Looks for a UsernameToken in a body that arrives in pieces and is not kept. Starts zeroed. */
struct password_watch {
    size_t matched;
    bool has_token;
};

void password_scan_piece(struct password_watch *watch, const char *bytes, size_t len);

#endif
