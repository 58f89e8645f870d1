/*
 * Splits record texts and search queries into keywords by the same rules. PostgreSQL's parser is
 * not used: it depends on the cluster's locale and does not split Chinese words.
 */
#ifndef EVENT_KEYWORDS_TOKENIZER_H
#define EVENT_KEYWORDS_TOKENIZER_H

#include "event/event.h"

enum {
    KEYWORDS_MAX = 1000,            /* in a record, since each is an insert on the write path */
    KEYWORDS_READ_BYTES = 64 << 10, /* of each of its texts */
    KEYWORD_BUILDER_SLOTS = 2 * KEYWORDS_MAX
};

/* Collects keywords in order of appearance, so that a limit keeps the start of a text. */
struct keyword_builder {
    struct keywords keywords;
    const char *slots[KEYWORD_BUILDER_SLOTS]; /* a hash table of the list's items */
};

enum tokenizer_mode {
    TOKENIZE_TEXT,
    TOKENIZE_MARKUP,
    TOKENIZE_NAME /* its digits are not a telephone number */
};

/* Adds the words of `text`, which may be NULL. */
void tokenizer_add_text(struct keyword_builder *builder, const char *text,
                        enum tokenizer_mode mode);

/*
 * Returns a tsquery that matches records with all the words of `input`, or NULL if it has no words.
 * The caller frees it. Each lexeme starts with an @, for the store to replace. It uses only &, and
 * | within parentheses that do not nest, because the n-gram lookup parses it too.
 */
char *tokenizer_query(const char *input);

#endif
