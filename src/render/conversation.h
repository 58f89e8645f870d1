/* Renders the text messages of a call as a self-contained HTML page. */
#ifndef RENDER_CONVERSATION_H
#define RENDER_CONVERSATION_H

#include "event/event.h"

/* Receives the page in pieces, so that a long conversation is never all in memory. */
typedef void conversation_sink(void *arg, const char *html, size_t len);

struct conversation;

NEVER_NULL struct conversation *conversation_begin(const char *call_id, conversation_sink *sink,
                                                   void *arg);

/* Add events in order of event time, then arrival. Copies of one message are shown once. */
void conversation_add(struct conversation *conversation, const struct entry *entry);

/* Says on the page that something is missing here, and why. */
void conversation_add_gap(struct conversation *conversation, const char *why);

/* Finishes the page and frees the conversation. */
void conversation_end(struct conversation *conversation);

#endif
