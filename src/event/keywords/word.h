/*
 * What a word is, in records and queries alike. PostgreSQL's parser is not used: it depends on the
 * cluster's locale and does not split Chinese words.
 */
#ifndef EVENT_KEYWORDS_WORD_H
#define EVENT_KEYWORDS_WORD_H

#include <stdbool.h>

#include "util/mem.h"

#define WORD_DIGITS "0123456789"

enum word_class {
    WORD_SEPARATOR,
    WORD_LETTER,
    WORD_UNSPACED /* of a script that has no spaces between its words, or an emoji */
};

/* Lower case, with no accents and no full-width forms. The functions below take such text. */
NEVER_NULL char *word_fold(const char *text, size_t len);

/* The class of one character, whose length it sets. */
enum word_class word_class_at(const char *at, size_t *len);

size_t word_length(const char *at); /* 0 unless a WORD_LETTER is there */

/* A word as a keyword: a number loses its leading zeros, and a long word its end. */
NEVER_NULL char *word_copy(const char *at, size_t len);

/* Whether a query for this keyword also finds those that start with it. */
bool word_is_prefix(const char *word);

/*
 * One keyword for a whole identifier: "ann.psap.example." for "Ann@psap.example". Each word ends
 * with a dot, so that a prefix of it is a number of whole words. NULL if there are fewer than two.
 */
char *word_compound(const char *at, size_t len);

#endif
