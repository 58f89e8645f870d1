#include "event/id_set.h"

#include <search.h>
#include <string.h>

static int compare(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct id_key));
}

bool keyset_add(struct keyset *set, struct id_key key)
{
    if (keyset_has(set, key))
        return false;
    struct id_key *node = mem_alloc(sizeof *node);
    *node = *MEM_PUSH(set->keys, set->count) = key;
    mem_check(tsearch(node, &set->index, compare));
    return true;
}

bool keyset_has(const struct keyset *set, struct id_key key)
{
    return tfind(&key, &set->index, compare) != NULL;
}

void keyset_free(struct keyset *set)
{
    tdestroy(set->index, free);
    free(set->keys);
    *set = (struct keyset){0};
}
