#include "render/resends.h"

#include <string.h>

struct hash resends_digest(const struct record *record)
{
    struct hash_stream *stream = hash_stream_new();
    hash_stream_add(stream, record->context.sender, strlen(record->context.sender) + 1);
    hash_stream_add(stream, buf_text(&record->bytes), record->bytes.len);
    return hash_stream_end(stream);
}

const struct original *resends_add(struct resends *resends, const struct entry *entry)
{
    if (entry->event.time.instant != resends->instant)
        resends_free(resends);
    struct hash digest = resends_digest(&entry->record);
    for (size_t i = 0; i < resends->count; i++) {
        const struct original *original = &resends->originals[i];
        if (original->digest.bytes[0] == digest.bytes[0] && hash_equal(&original->digest, &digest))
            return original;
    }
    if (resends->count == RESENDS_RECORDS_MAX)
        resends_free(resends);
    resends->instant = entry->event.time.instant;
    *MEM_PUSH(resends->originals, resends->count) =
        (struct original){digest, mem_copy(entry->record.log_id)};
    return NULL;
}

void resends_free(struct resends *resends)
{
    for (size_t i = 0; i < resends->count; i++)
        free(resends->originals[i].log_id);
    free(resends->originals);
    resends->originals = NULL;
    resends->count = 0;
}
