/* Finds telephone numbers in folded text, for records and queries alike. */
#ifndef EVENT_KEYWORDS_PHONE_NUMBER_H
#define EVENT_KEYWORDS_PHONE_NUMBER_H

#include "util/buf.h"

#define PHONE_PUNCTUATION " -.()/+"
#define PHONE_SUFFIX_MARK "#" /* starts each suffix of a number, so that any part matches */
#define PHONE_WHOLE_MARK "="  /* starts a whole number, for a query that adds the country code */

/* Counts of digits. */
enum {
    PHONE_SUFFIX_MIN = 4,
    PHONE_DIGITS_MIN = 5,
    PHONE_LOCAL_MIN = 7,
    PHONE_DIGITS_MAX = 16,
};

/* Reads groups of digits separated only by telephone number punctuation. Returns their end. */
const char *phone_number_read(const char *at, struct buf *digits);

/*
 * The digits of a text that is one number and has no letters, whatever its punctuation, and without
 * the "(0)" of "+44 (0)20". The caller frees them. NULL for any other text.
 */
char *phone_number_alone(const char *at, size_t len);

#endif
