/* Unpacks a request body that was sent compressed. Internal to src/http. */
#ifndef HTTP_CONTENT_ENCODING_H
#define HTTP_CONTENT_ENCODING_H

#include "http/request.h"

/* Whether the request has a Content-Encoding other than identity. */
bool content_encoding_is_named(const struct http_request *request);

/*
 * If the body is compressed, moves it to `compressed` and replaces it with at most `limit` unpacked
 * bytes. Returns whether it did so, which is only once.
 */
bool content_encoding_unpack(struct http_request *request, size_t limit);

/* Returns 0, or the status that a body which could not be unpacked is refused with. */
unsigned content_encoding_check(const struct http_request *request, size_t limit,
                                struct error *cause);

#endif
