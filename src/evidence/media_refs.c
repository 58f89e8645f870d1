#include "evidence/media_refs.h"

#include <string.h>

#include "evidence/bundle_format.h"

bool media_refs_add(struct media_refs *claims, int64_t seq, const struct entry *entry)
{
    const struct recording *recording = entry->event.recording;
    const char *sender = entry->record.context.sender;
    if (!recording)
        return false;
    if (claims->count == BUNDLE_MEDIA_REFS_MAX) {
        claims->left_out++;
        return false;
    }
    *MEM_PUSH(claims->items, claims->count) = (struct media_ref){
        .seq = seq,
        .name = recording->name,
        .kind = recording->kind,
        .sender = hash_sha256(sender, strlen(sender)),
        .start = recording->start,
        .speaker = mem_copy(recording->speaker),
        .outcome = mem_copy(recording->outcome),
        .is_end = recording->is_end,
        .has_digest = recording->has_digest,
        .sha256 = recording->sha256,
    };
    return true;
}

void media_refs_free(struct media_refs *claims)
{
    for (size_t i = 0; i < claims->count; i++) {
        free(claims->items[i].speaker);
        free(claims->items[i].outcome);
    }
    free(claims->items);
}

static bool names(const struct media_ref *claim, const struct media_name *name)
{
    return strcmp(claim->name.text, name->text) == 0;
}

bool media_refs_is_new(const struct media_refs *claims, size_t place)
{
    for (size_t i = 0; i < place; i++)
        if (names(&claims->items[i], &claims->items[place].name))
            return false;
    return true;
}

const struct media_ref *media_refs_start(const struct media_refs *claims,
                                         const struct media_name *name)
{
    const struct media_ref *first = NULL;
    for (size_t i = 0; i < claims->count; i++) {
        const struct media_ref *claim = &claims->items[i];
        if (!claim->is_end && names(claim, name) && (!first || claim->seq < first->seq))
            first = claim;
    }
    return first;
}

const struct media_ref *media_refs_end(const struct media_refs *claims,
                                       const struct media_ref *start)
{
    const struct media_ref *first = NULL;
    for (size_t i = 0; i < claims->count; i++) {
        const struct media_ref *claim = &claims->items[i];
        if (claim->has_digest && names(claim, &start->name) && claim->seq > start->seq &&
            hash_equal(&claim->sender, &start->sender) && (!first || claim->seq < first->seq))
            first = claim;
    }
    return first;
}
