/* The words of a message that was sent as HTML. */
#ifndef EVENT_HTML_H
#define EVENT_HTML_H

#include "base/buf.h"

/*
 * Adds what a reader of this UTF-8 HTML would see, as plain lines. The parser's cost can grow with
 * the square of the length, so the caller must bound that.
 */
void html_to_text(struct buf *out, const char *html, size_t len);

#endif
