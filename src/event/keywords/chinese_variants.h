/*
 * The simplified and traditional forms of Chinese characters, from OpenCC. Only queries use them,
 * so stored keywords do not depend on that library's version.
 */
#ifndef EVENT_KEYWORDS_CHINESE_VARIANTS_H
#define EVENT_KEYWORDS_CHINESE_VARIANTS_H

#include "util/strlist.h"

/*
 * Adds the one character at `at`, and then its other forms. The first call for a Chinese character
 * loads the table. Any thread may call it.
 */
void chinese_variants_add(struct strlist *forms, const char *at, size_t len);

#endif
