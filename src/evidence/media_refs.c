#include "evidence/media_refs.h"

#include <string.h>

#include "evidence/bundle_format.h"

bool claims_add(struct claims *claims, int64_t seq, const struct entry *entry)
{
    const struct recording *recording = entry->event.recording;
    const char *sender = entry->record.context.sender;
    if (!recording)
        return false;
    if (claims->count == BUNDLE_CLAIMS_MAX) {
        claims->left_out++;
        return false;
    }
    *MEM_PUSH(claims->items, claims->count) = (struct claim){
        .seq = seq,
        .name = recording->name,
        .kind = recording->kind,
        .sender = codec_sha256(sender, strlen(sender)),
        .start = recording->start,
        .speaker = mem_copy(recording->speaker),
        .outcome = mem_copy(recording->outcome),
        .is_end = recording->is_end,
        .has_digest = recording->has_digest,
        .sha256 = recording->sha256,
    };
    return true;
}

void claims_free(struct claims *claims)
{
    for (size_t i = 0; i < claims->count; i++) {
        free(claims->items[i].speaker);
        free(claims->items[i].outcome);
    }
    free(claims->items);
}

static bool names(const struct claim *claim, const struct media_name *name)
{
    return strcmp(claim->name.text, name->text) == 0;
}

bool claims_is_new(const struct claims *claims, size_t place)
{
    for (size_t i = 0; i < place; i++)
        if (names(&claims->items[i], &claims->items[place].name))
            return false;
    return true;
}

const struct claim *claims_start(const struct claims *claims, const struct media_name *name)
{
    const struct claim *first = NULL;
    for (size_t i = 0; i < claims->count; i++) {
        const struct claim *claim = &claims->items[i];
        if (!claim->is_end && names(claim, name) && (!first || claim->seq < first->seq))
            first = claim;
    }
    return first;
}

const struct claim *claims_end(const struct claims *claims, const struct claim *start)
{
    const struct claim *first = NULL;
    for (size_t i = 0; i < claims->count; i++) {
        const struct claim *claim = &claims->items[i];
        if (claim->has_digest && names(claim, &start->name) && claim->seq > start->seq &&
            codec_same_hash(&claim->sender, &start->sender) && (!first || claim->seq < first->seq))
            first = claim;
    }
    return first;
}
