/* A set of the keys of calls or incidents. A zeroed struct is an empty set. */
#ifndef EVENT_ID_SET_H
#define EVENT_ID_SET_H

#include "event/id.h"

struct id_set {
    struct id_key *keys; /* in the order in which they were added */
    size_t count;
    void *index;
};

/* Returns whether the key is new. */
bool id_set_add(struct id_set *set, struct id_key key);
bool id_set_has(const struct id_set *set, struct id_key key);
void id_set_free(struct id_set *set);

#endif
