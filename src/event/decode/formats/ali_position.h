/* Finds the position in the text of an ALI answer, whose layout each database chooses. */
#ifndef EVENT_DECODE_FORMATS_ALI_POSITION_H
#define EVENT_DECODE_FORMATS_ALI_POSITION_H

#include "event/decode/body.h"

/* Adds it to the event's shapes. False if there is none, or if it is in doubt, which is noted. */
bool ali_position_add(const struct body *body, const char *text);

/*
 * What follows the next `label` from `at` on, past any ":", "=", "#" and spaces; or NULL. The label
 * must be a word of `text`, in any case.
 */
const char *ali_position_after_label(const char *text, const char *at, const char *label);

#endif
