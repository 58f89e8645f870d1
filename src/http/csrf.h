/*
 * Checks against cross-site request forgery and DNS rebinding, which would let another site's pages
 * use a browser's network access or saved credentials.
 */
#ifndef HTTP_CSRF_H
#define HTTP_CSRF_H

#include "http/http.h"

/* Whether the Host header is missing, or names loopback or the host of `listen`. */
bool csrf_is_local_host(const struct http_request *request, const char *listen);

/* Whether a browser says that a page of another origin made the request. */
bool csrf_is_cross_origin(const struct http_request *request, bool is_behind_proxy);

/* Whether a browser says that it is opening the address as a page, as for a link. */
bool csrf_is_navigation(const struct http_request *request);

#endif
