/* Splits the texts of a record into keywords. tsquery.h is its counterpart for queries. */
#ifndef EVENT_KEYWORDS_TOKENIZER_H
#define EVENT_KEYWORDS_TOKENIZER_H

#include "event/event.h"

enum {
    KEYWORDS_MAX = 1000,            /* in an allowance, since each is an insert on the write path */
    KEYWORDS_READ_BYTES = 64 << 10, /* of each text */
    KEYWORD_BUILDER_SLOTS = 4 * KEYWORDS_MAX
};

/* Collects keywords in order of appearance, so that a limit keeps the start of a text. */
struct keyword_builder {
    struct keywords keywords;
    size_t allowance_start;                /* the count of keywords when the allowance began */
    bool is_full;                          /* the allowance is used up */
    uint16_t slots[KEYWORD_BUILDER_SLOTS]; /* a hash table of places in the list, from 1 */
};

enum tokenizer_mode {
    TOKENIZE_TEXT,    /* words and telephone numbers */
    TOKENIZE_MARKUP,  /* those outside tags */
    TOKENIZE_VALUE,   /* as text, but it may be one number with any punctuation */
    TOKENIZE_NAME,    /* only words */
    TOKENIZE_NUMBERS, /* only telephone numbers */
    TOKENIZE_ID,      /* one keyword for the whole */
    TOKENIZE_ACCOUNT, /* "user@host" as an id, and the user as a value */
};

/* Adds the keywords of `text`, which may be NULL. */
void tokenizer_add_text(struct keyword_builder *builder, const char *text,
                        enum tokenizer_mode mode);

/* Allows KEYWORDS_MAX more, so that a long text leaves room for what follows. Call it only once. */
void tokenizer_renew_allowance(struct keyword_builder *builder);

#endif
