/* Selects the texts of a record that are indexed for keyword search. */
#ifndef EVENT_KEYWORDS_KEYWORDS_H
#define EVENT_KEYWORDS_KEYWORDS_H

#include "event/event.h"

/* Stored beside keywords that are `is_minor`. No query can have it. */
#define KEYWORDS_MINOR_MARK "~"

/* The set is empty for an event with only routine values, and for access and control records. */
struct keywords keywords_of(const struct entry *entry);

#endif
