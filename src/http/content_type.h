/*
 * Reads the multipart parameters of a request's Content-Type, for a record's context. That never
 * expires, so a value that cannot be such a parameter is left out. The caller frees each result.
 */
#ifndef HTTP_CONTENT_TYPE_H
#define HTTP_CONTENT_TYPE_H

#include "util/buf.h"

/* `type` may be NULL, and each returns NULL if there is no such parameter. */
char *content_type_start(const char *type);

/* A body that starts with a boundary line is multipart, whatever its Content-Type says. */
char *content_type_boundary(const char *type, const struct buf *body);

#endif
