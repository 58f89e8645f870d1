/* Cleans up an id that was pasted into a search box from a page, letter, header or link. */
#ifndef EVENT_KEYWORDS_PASTED_ID_H
#define EVENT_KEYWORDS_PASTED_ID_H

/*
 * Returns the id, or partial id, in UTF-8 `input` without quotes, brackets, an ellipsis, a label,
 * invisible characters or full-width forms. The caller frees it.
 */
char *pasted_id_clean(const char *input);

#endif
