/* Which of a record's texts it can be found by. */
#ifndef EVENT_KEYWORDS_KEYWORDS_H
#define EVENT_KEYWORDS_KEYWORDS_H

#include "event/event.h"

/* Gives none for an event that has no text, and for the records of reads and control. */
struct keywords keywords_of(const struct entry *entry);

#endif
