/*
 * The keywords of the short values that the timeline shows beside a record's text. Most events have
 * nothing else, and each keyword is an insert on the write path, so these make as few as they can.
 */
#ifndef EVENT_KEYWORDS_SHOWN_VALUES_H
#define EVENT_KEYWORDS_SHOWN_VALUES_H

#include "event/keywords/tokenizer.h"

/* For a client's event. */
void shown_values_add_header(struct keyword_builder *builder, const struct event *event);
void shown_values_add_body(struct keyword_builder *builder, const struct event *event);

/* For a record of the alarm or radio front end. */
void shown_values_add_details(struct keyword_builder *builder, const struct event *event);

#endif
