/* Keeps other sites' pages from using a browser's reach, or the credentials that it remembers. */
#ifndef HTTP_CSRF_H
#define HTTP_CSRF_H

#include "http/http.h"

/* Whether the Host header is missing, or names loopback or the host of `listen`. */
bool site_is_local(const struct http_request *request, const char *listen);

/* Whether a browser says that a page of another origin made the request. */
bool site_is_crossed(const struct http_request *request, bool is_behind_proxy);

/* Whether a browser says that it is opening the address as a page, as for a link. */
bool site_is_visit(const struct http_request *request);

#endif
