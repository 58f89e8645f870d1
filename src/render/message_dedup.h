/*
 * Merges the logged copies of each message, in a sliding window, but keeps text that was really
 * sent again. docs/reference/conversations.md states the rules.
 */
#ifndef RENDER_MESSAGE_DEDUP_H
#define RENDER_MESSAGE_DEDUP_H

#include "event/event.h"

enum line_kind {
    LINE_MESSAGE,
    LINE_OWN, /* from a record that the logger wrote */
    LINE_GAP, /* its words say why something is missing */
};

/* One message, however often it was logged. All strings except `words` may be NULL. */
struct conversation_line {
    enum line_kind kind;
    char *words;
    char *speaker;          /* from any copy that names one */
    char *agent, *position; /* from any outgoing copy */
    struct timestamp time;  /* this and the next three are those of the earliest copy */
    enum direction direction;
    char *element;
    char *other_address;
    char *attachment_type;         /* if the first record has an attachment */
    struct buf log_ids;            /* each is followed by a space */
    struct buf failed_ids;         /* those whose signature failed, in the same form and order */
    const char *signature_failure; /* why the first of them failed; static */
};

/* Receives each line, in order, once no more copies of it are expected. */
typedef void message_dedup_sink(void *arg, const struct conversation_line *line);

struct message_dedup;

NEVER_NULL struct message_dedup *message_dedup_begin(message_dedup_sink *sink, void *arg);
/* Add entries in order of time. */
void message_dedup_add(struct message_dedup *dedup, const struct entry *entry);
void message_dedup_add_gap(struct message_dedup *dedup, const char *why);
void message_dedup_end(struct message_dedup *dedup); /* emits the remaining lines, and frees it */

#endif
