/* Finds the sip:, sips: and tel: URIs in a text, and the part of each that names a party. */
#ifndef EVENT_KEYWORDS_PARTY_URI_H
#define EVENT_KEYWORDS_PARTY_URI_H

#include "sip/mime.h"

/* In "sip:+15550100;cpc=test@a.example:5060;lr", "+15550100", ";cpc=test" and "a.example". */
struct party_uri {
    struct span whole;
    struct span user, user_parameters, host; /* each may be empty */
};

/* Finds the first URI. To find the next, search from `whole.end`. */
MUST_CHECK bool party_uri_find(const char *text, struct party_uri *uri);

#endif
