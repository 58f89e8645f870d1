/*
 * The keywords of the parties that SIP headers and XML attributes name: display names, users and
 * numbers. Hosts, ports and tags get none of their own, since nobody looks for them.
 */
#ifndef EVENT_KEYWORDS_PARTIES_H
#define EVENT_KEYWORDS_PARTIES_H

#include "event/keywords/tokenizer.h"
#include "sip/mime.h"

/* Adds the sip:, sips: and tel: URIs anywhere in `text`. Returns whether there is one. */
bool parties_add_uris(struct keyword_builder *builder, const char *text);

void parties_add_headers(struct keyword_builder *builder, struct span headers);

/* Adds what TOKENIZE_MARKUP skips: the parties in attributes, or in a bare "<tel:5550100>". */
void parties_add_markup(struct keyword_builder *builder, const char *markup);

#endif
