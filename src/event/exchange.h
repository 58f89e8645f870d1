/* Pairs a LoST, location, ALI or additional-data response with the query that it answers. */
#ifndef EVENT_EXCHANGE_H
#define EVENT_EXCHANGE_H

#include "event/event.h"

struct exchange {
    struct id_key key; /* the same for a query and its response */
    bool is_query;
};

/* Whether the entry is a query with an id, or a response that repeats one and names no call. */
MUST_CHECK bool exchange_read(const struct entry *entry, struct exchange *out);

#endif
