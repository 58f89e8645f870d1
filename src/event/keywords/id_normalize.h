/* An id as it reaches a search box: copied from a page, a letter, a header or a link. */
#ifndef EVENT_KEYWORDS_ID_NORMALIZE_H
#define EVENT_KEYWORDS_ID_NORMALIZE_H

/*
 * The id, or part of one, that UTF-8 `question` would be without what came along with it: quotes,
 * brackets, an ellipsis, a label, invisible characters and full-width forms. The caller frees it.
 */
char *id_normalize(const char *question);

#endif
