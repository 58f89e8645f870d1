/* Turns the names that senders give to states, such as "callAnswered", into words. */
#ifndef RENDER_STATE_WORDS_H
#define RENDER_STATE_WORDS_H

/*
 * The summary's template for a state of a call or a session, or NULL if the state is not known.
 * Case and separators are ignored, and so is a leading "call" or "session".
 */
const char *state_words_template(const char *state);

/*
 * "not available" for "NotAvailable" or "NOT_AVAILABLE". A single word, or anything that is not
 * such a name, is copied as it is. NULL for NULL. The caller frees it.
 */
char *state_words_split(const char *state);

#endif
