/* The spellings of the common words of addresses, such as "Street" and "St". Only queries use them.
 */
#ifndef EVENT_KEYWORDS_ADDRESS_TERMS_H
#define EVENT_KEYWORDS_ADDRESS_TERMS_H

#include "util/strlist.h"

/* Adds the other spellings of a folded term. A "+" joins the words of one: "north+east". */
void address_terms_add(struct strlist *spellings, const char *term);

#endif
