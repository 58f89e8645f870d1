/*
 * Cuts a record's texts and a search's question into words that meet. They are cut here and not by
 * PostgreSQL, whose parser depends on the cluster's locale and does not part Chinese words.
 */
#ifndef EVENT_KEYWORDS_TOKENIZER_H
#define EVENT_KEYWORDS_TOKENIZER_H

#include "event/event.h"

enum {
    KEYWORDS_MAX = 1000,            /* in a record, since each is an insert on the write path */
    KEYWORDS_READ_BYTES = 64 << 10, /* of each of its texts */
    KEYWORD_BUILDER_SLOTS = 2 * KEYWORDS_MAX
};

/* Keywords in the order of their coming, so that a limit keeps the start of a text. */
struct keyword_builder {
    struct keywords keywords;
    const char *slots[KEYWORD_BUILDER_SLOTS]; /* a hash table of the list's items */
};

enum tokenizer_mode {
    TOKENIZE_TEXT,
    TOKENIZE_MARKUP,
    TOKENIZE_NAME /* whose digits are no telephone number */
};

/* Adds the words of `text`, which may be NULL. */
void tokenizer_add_text(struct keyword_builder *gathering, const char *text,
                        enum tokenizer_mode reading);

/*
 * A tsquery, for the caller to free, that holds for the keywords of a record with all the words of
 * `question`. Each lexeme starts with an @, for the store to replace. NULL if there are no words.
 * It has only &, and | within parentheses that do not nest, since the store sifts by it too.
 */
char *tokenizer_query(const char *question);

#endif
