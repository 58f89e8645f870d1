#include "event/id_set.h"

#include <search.h>
#include <string.h>

static int compare(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct id_key));
}

bool id_set_add(struct id_set *set, struct id_key key)
{
    if (id_set_has(set, key))
        return false;
    struct id_key *node = mem_alloc(sizeof *node);
    *node = *MEM_PUSH(set->keys, set->count) = key;
    mem_check(tsearch(node, &set->index, compare));
    return true;
}

bool id_set_has(const struct id_set *set, struct id_key key)
{
    return tfind(&key, &set->index, compare) != NULL;
}

void id_set_free(struct id_set *set)
{
    tdestroy(set->index, free);
    free(set->keys);
    *set = (struct id_set){0};
}
