/*
 * The table of decoders. The walk offers it every body, XML element and JSON object of an event's
 * content, after it has removed the encodings.
 *
 * To add a format:
 * 1. Write FORMAT.c in this folder. It needs no header, and defines one `const struct decoder`
 *    (decoder.h), which says how its bodies are known. lost.c is a short example.
 * 2. Add its row to DECODERS in decoders.c. Rows are tried in order.
 *
 * Its `read` function adds what it finds to body->event:
 *   a point or a circle    position_add
 *   a civic address        civic_add, unless scope.locations is LOCATIONS_NONE
 *   a call or incident id  event_adopt_id, unless scope.may_be_typed
 *   somebody's words       body_add_words
 *   a value                event_add_fact, which is shown and can be searched; see also facts.h
 *   what the content says  event_set_headline
 *   a reported failure     body_add_error
 *   a deviation            strlist_note(&event->notes, ...)
 * It hands a nested body back with body_walk_text, which keeps the limits.
 *
 * A decoder sees only the body, never a setting or the clock, and its cost must be linear.
 */
#ifndef EVENT_DECODE_DECODERS_H
#define EVENT_DECODE_DECODERS_H

#include "event/decode/body.h"

/* Offers the body to each decoder that chooses it. Returns whether one has dealt with it. */
bool decoders_read(struct body *body, bool is_words);

/* Whether the decoder of this media type reads bytes, and not text. */
bool decoders_want_bytes(const char *type);

#endif
