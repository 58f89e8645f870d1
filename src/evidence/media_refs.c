#include "evidence/media_refs.h"

#include <string.h>

#include "evidence/bundle_format.h"

bool media_refs_add(struct media_refs *refs, int64_t seq, const struct entry *entry)
{
    const struct recording *recording = entry->event.recording;
    const char *sender = entry->record.context.sender;
    if (!recording)
        return false;
    if (refs->count == BUNDLE_MEDIA_REFS_MAX) {
        refs->left_out++;
        return false;
    }
    *MEM_PUSH(refs->items, refs->count) = (struct media_ref){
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

void media_refs_free(struct media_refs *refs)
{
    for (size_t i = 0; i < refs->count; i++) {
        free(refs->items[i].speaker);
        free(refs->items[i].outcome);
    }
    free(refs->items);
}

static bool refers_to(const struct media_ref *ref, const struct media_name *name)
{
    return strcmp(ref->name.text, name->text) == 0;
}

bool media_refs_is_new(const struct media_refs *refs, size_t index)
{
    for (size_t i = 0; i < index; i++)
        if (refers_to(&refs->items[i], &refs->items[index].name))
            return false;
    return true;
}

const struct media_ref *media_refs_start(const struct media_refs *refs,
                                         const struct media_name *name)
{
    const struct media_ref *first = NULL;
    for (size_t i = 0; i < refs->count; i++) {
        const struct media_ref *ref = &refs->items[i];
        if (!ref->is_end && refers_to(ref, name) && (!first || ref->seq < first->seq))
            first = ref;
    }
    return first;
}

const struct media_ref *media_refs_end(const struct media_refs *refs, const struct media_ref *start)
{
    const struct media_ref *first = NULL;
    for (size_t i = 0; i < refs->count; i++) {
        const struct media_ref *ref = &refs->items[i];
        if (ref->has_digest && refers_to(ref, &start->name) && ref->seq > start->seq &&
            hash_equal(&ref->sender, &start->sender) && (!first || ref->seq < first->seq))
            first = ref;
    }
    return first;
}
