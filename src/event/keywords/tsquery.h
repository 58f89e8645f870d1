/* Turns search terms into a query for the keywords that tokenizer.h makes. */
#ifndef EVENT_KEYWORDS_TSQUERY_H
#define EVENT_KEYWORDS_TSQUERY_H

/*
 * Returns a tsquery that matches records with all the words of `input`, or NULL if it has no words.
 * The caller frees it. Each lexeme starts with an @, for the store to replace. It uses only &, and
 * | within parentheses that do not nest, because the n-gram lookup parses it too.
 *
 * Other spellings of a word are alternatives here, and not keywords. They then cost intake nothing,
 * and apply to records that an earlier release indexed.
 */
char *tsquery_of(const char *input);

#endif
