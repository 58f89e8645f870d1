/*
 * The words that a record can be found by, and those that a search asks for. They are cut here and
 * not by PostgreSQL, whose parser depends on the cluster's locale and does not part Chinese words.
 */
#ifndef EVENT_KEYWORDS_H
#define EVENT_KEYWORDS_H

#include "event/event.h"

enum {
    KEYWORDS_MAX = 1000,           /* in a record, since each is an insert on the write path */
    KEYWORDS_READ_BYTES = 64 << 10 /* of each of its texts */
};

/* Gives none for an event that has no text, and for the records of reads and control. */
struct keywords keywords_of(const struct entry *entry);

/*
 * A tsquery, for the caller to free, that holds for the keywords of a record with all the words of
 * `question`. Each lexeme starts with an @, for the store to replace. NULL if there are no words.
 * It has only &, and | within parentheses that do not nest, since the store sifts by it too.
 */
char *keywords_query(const char *question);

#endif
