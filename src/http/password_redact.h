/* Blanks the passwords of WS-Security UsernameTokens in a request, so that none is ever stored. */
#ifndef HTTP_PASSWORD_REDACT_H
#define HTTP_PASSWORD_REDACT_H

#include "event/record.h"

enum password_scope {
    PASSWORD_IN_MARKUP, /* attachments and CDATA are an event's content, and stay as they are */
    PASSWORD_ANYWHERE,  /* for a refused request, whose structure cannot be relied on */
};

/*
 * Removes the content of each Password element from a body that is not compressed, and returns
 * whether there was any. `context` gives the body's charset, boundary and start.
 */
bool password_blank(struct buf *body, const struct context *context, enum password_scope scope);

#endif
