/*
 * Summarises a call from its basis. docs/reference/calls.md has the rules. A change to them needs
 * a new READER_VERSION.
 */
#ifndef EVENT_CALLS_SUMMARY_H
#define EVENT_CALLS_SUMMARY_H

#include <jansson.h>

#include "event/calls/basis.h"

#define CALL_OUTCOME_ANSWERED "answered"
#define CALL_OUTCOME_ABANDONED "abandoned"
#define CALL_OUTCOME_OPEN "open"
#define CALL_OUTCOME_UNKNOWN "unknown"

/* Starts a whole telephone number in `words`. */
#define CALL_NUMBER_MARK "="

/*
 * Returns an object with the columns of the table call_summary but its key, and with instants for
 * times; or NULL if no record names the call. The basis must have been reduced.
 */
json_t *call_summary_of(const struct call_basis *basis);

/* Splits a text into the words that a summary has of it. */
void call_summary_words(const char *text, struct strlist *words);

#endif
