/* A set of the keys of calls or incidents. A zeroed struct is an empty set. */
#ifndef EVENT_ID_SET_H
#define EVENT_ID_SET_H

#include "event/id.h"

struct keyset {
    struct id_key *keys; /* in the order in which they were added */
    size_t count;
    void *index;
};

/* Gives whether the key is new. */
bool keyset_add(struct keyset *set, struct id_key key);
bool keyset_has(const struct keyset *set, struct id_key key);
void keyset_free(struct keyset *set);

#endif
