/* A lenient parser for the header and body syntax that SIP, HTTP, CPIM and MIME share. */
#ifndef SIP_MIME_H
#define SIP_MIME_H

#include "util/buf.h"
#include "util/strlist.h"

/* Part of a text that something else owns. */
struct span {
    const char *at, *end;
};

struct mime_entity {
    struct span headers, body;
};

struct span mime_span(const char *text, size_t len);
size_t mime_len(struct span span);
struct span mime_trim(struct span span);
bool mime_starts(struct span span, const char *start); /* ignores case */
bool mime_contains(struct span span, const char *part);
bool mime_looks_like_xml(struct span text);

/* Whether a body of this media type, or of none, is text for people to read. */
bool mime_is_text(const char *type);

/* Removes the first line from `rest` and returns it without its LF or CRLF. */
struct span mime_take_line(struct span *rest);

/*
 * Both find the body even if no blank line precedes it. A message is passed without its start line
 * and may have any headers. A part has only MIME headers, so "Address: 4 Mill Lane" stays in its
 * body.
 */
struct mime_entity mime_split_message(struct span text, struct strlist *notes);
struct mime_entity mime_split_part(struct span text, struct strlist *notes);

/*
 * The unfolded value of the next header of that name or its compact form, for the caller to free,
 * or NULL. It moves `headers` past it.
 */
char *mime_next_header(struct span *headers, const char *name);
char *mime_header(const struct mime_entity *entity, const char *name);

/* "text/plain" from "Text/Plain; charset=x", for the caller to free. "" when there is none. */
NEVER_NULL char *mime_type(const struct mime_entity *entity);

struct mime_parts {
    char *boundary;
    struct span rest;
    bool done;
};

/* Fails, with nothing to free, if the body has no boundary line. */
MUST_CHECK bool mime_parts_open(struct mime_parts *parts, const struct mime_entity *entity,
                                struct strlist *notes);
bool mime_parts_next(struct mime_parts *parts, struct span *part, struct strlist *notes);
void mime_parts_close(struct mime_parts *parts);

#endif
