#include "ledger/author.h"

#include "base/codec.h"
#include "base/log.h"
#include "event/reader.h"

/* A compact JWS with a detached payload: RFC 7515, appendix F. */
static void add_signature(struct buf *out, const struct key *key, const struct buf *payload)
{
    struct buf header = {0};
    struct buf input = {0};
    struct buf signature = {0};
    buf_printf(&header, "{\"alg\":\"EdDSA\",\"kid\":\"%s\"}", key_id(key));
    codec_base64url(&input, header.data, header.len);
    buf_printf(out, "<lgt:RecordDigitalSignature>%s..", input.data);
    buf_putc(&input, '.');
    codec_base64url(&input, payload->data, payload->len);
    key_sign(key, input.data, input.len, &signature);
    codec_base64url(out, signature.data, signature.len);
    buf_puts(out, "</lgt:RecordDigitalSignature>");
    buf_free(&header);
    buf_free(&input);
    buf_free(&signature);
}

static struct buf signed_xml(const struct author *author, const struct draft *draft,
                             struct id_key unique)
{
    char *log_id = id_format("logid", unique, author->element_id);
    struct buf payload = {0};
    struct buf xml = {0};
    struct draft_ids ids = {author->agency_id, author->element_id, log_id};
    size_t signature_at = draft_write(draft, ids, &payload);
    buf_add(&xml, payload.data, signature_at);
    add_signature(&xml, author->key, &payload);
    buf_add(&xml, payload.data + signature_at, payload.len - signature_at);
    buf_free(&payload);
    free(log_id);
    return xml;
}

const char *author_write(const struct author *author, const struct draft *draft,
                         struct group *group)
{
    struct id_key unique = id_new();
    struct buf xml = signed_xml(author, draft, unique);
    struct context context = {
        .arrived = draft->time, .sender = draft->sender, .format = FORMAT_XML};
    struct entry *entry = MEM_PUSH(group->entries, group->count);
    record_make(&entry->record, unique, author->element_id, &context, &xml);

    /* Drafts escape all text and bound their details, so only a fault of ours can fail this. */
    struct error err;
    if (!reader_read(&entry->record, &entry->event, &err)) {
        log_error("cannot read our own %s record: %s", draft->type, err.text);
        abort();
    }
    return entry->record.log_id;
}
