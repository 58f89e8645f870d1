#include "render/resends.h"

#include <string.h>

#include "event/parse/reader.h"
#include "event/parse/unpack.h"
#include "event/parse/xml_fields.h"

/* Looks for a SOAP header without parsing, so that most records need no more than a hash. */
static bool may_be_wrapped(const struct record *record)
{
    return !record_is_own(record) &&
           (record->context.content_encoding || record->context.boundary ||
            memmem(buf_text(&record->bytes), record->bytes.len, "Header", strlen("Header")));
}

static void add_piece(struct hash_stream *stream, struct span piece)
{
    size_t len = mime_len(piece);
    hash_stream_add(stream, &len, sizeof len);
    hash_stream_add(stream, piece.at, len);
}

/*
 * Leaves out what a toolkit writes anew at each attempt: gzip's time, MIME's boundary and ids, and
 * the SOAP header with its MessageID and Timestamp.
 */
static bool add_unwrapped(struct hash_stream *stream, const struct record *record)
{
    struct unpacked unpacked;
    struct error unused;
    if (!unpack_record(record, &unpacked, NULL, &unused))
        return false;
    xmlDoc *doc = record_is_jws(record) ? NULL : reader_parse(record, NULL, &unused);
    xmlNode *message = doc ? xml_fields_message(doc) : NULL;
    char *xml = message ? xml_fields_document(message) : NULL;
    add_piece(stream, xml ? mime_span(xml, strlen(xml)) : unpacked.document);
    for (size_t i = 0; i < unpacked.mtom.count; i++)
        if (&unpacked.mtom.parts[i] != unpacked.mtom.root)
            add_piece(stream, unpacked.mtom.parts[i].body);
    free(xml);
    xmlFreeDoc(doc);
    unpack_free(&unpacked);
    return true;
}

struct hash resends_digest(const struct record *record)
{
    struct hash_stream *stream = hash_stream_new();
    hash_stream_add(stream, record->context.sender, strlen(record->context.sender) + 1);
    if (!may_be_wrapped(record) || !add_unwrapped(stream, record))
        add_piece(stream, mime_span(buf_text(&record->bytes), record->bytes.len));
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
