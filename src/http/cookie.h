/* The cookie in which a browser keeps its user's token. For src/http alone. */
#ifndef HTTP_COOKIE_H
#define HTTP_COOKIE_H

#include "http/request.h"

/* The token, or NULL. It counts only under /api/, and for a change only from the page itself. */
const char *cookie_token(const struct http_request *request);

#endif
