#include "ledger/record_signer.h"

#include <string.h>

#include "event/parse/reader.h"
#include "util/encoding.h"
#include "util/log.h"
#include "util/text.h"

#define SIGNATURE_START "<lgt:RecordDigitalSignature>"
#define SIGNATURE_END "</lgt:RecordDigitalSignature>"

/* A compact JWS with a detached payload is this, two dots and the signature: RFC 7515, F. */
static void add_header(struct buf *out, const struct key *key)
{
    char *header = mem_format("{\"alg\":\"EdDSA\",\"kid\":\"%s\"}", key_id(key));
    encoding_base64url(out, header, strlen(header));
    free(header);
}

static struct buf signing_input(const struct key *key, const struct buf *payload)
{
    struct buf input = {0};
    add_header(&input, key);
    buf_putc(&input, '.');
    encoding_base64url(&input, payload->data, payload->len);
    return input;
}

static void add_signature(struct buf *out, const struct key *key, const struct buf *payload)
{
    struct buf input = signing_input(key, payload);
    struct buf signature = {0};
    key_sign(key, input.data, input.len, &signature);
    buf_puts(out, SIGNATURE_START);
    add_header(out, key);
    buf_puts(out, "..");
    encoding_base64url(out, signature.data, signature.len);
    buf_puts(out, SIGNATURE_END);
    buf_free(&input);
    buf_free(&signature);
}

static struct buf signed_xml(const struct record_signer *signer, const struct event_draft *draft,
                             struct id_key unique)
{
    char *log_id = id_format("logid", unique, signer->element_id);
    struct buf payload = {0};
    struct buf xml = {0};
    struct event_draft_ids ids = {signer->agency_id, signer->element_id, log_id};
    size_t signature_at = builder_write_event(draft, ids, &payload);
    buf_add(&xml, payload.data, signature_at);
    add_signature(&xml, signer->key, &payload);
    buf_add(&xml, payload.data + signature_at, payload.len - signature_at);
    buf_free(&payload);
    free(log_id);
    return xml;
}

const char *record_signer_write(const struct record_signer *signer, const struct event_draft *draft,
                                struct group *group)
{
    struct id_key unique = id_new();
    struct buf xml = signed_xml(signer, draft, unique);
    struct context context = {.arrived = draft->arrived ? draft->arrived : draft->time,
                              .sender = draft->sender,
                              .format = FORMAT_XML};
    struct entry *entry = MEM_PUSH(group->entries, group->count);
    record_make(&entry->record, unique, signer->element_id, &context, &xml);

    /* Drafts escape all text and limit their details, so only a bug can make this fail. */
    struct error err;
    if (!reader_read(&entry->record, &entry->event, &err)) {
        log_error("cannot read our own %s record: %s", draft->type, err.text);
        abort();
    }
    return entry->record.log_id;
}

static bool is_signed_by(const struct key *key, const char *jws, const struct buf *payload)
{
    struct buf start = {0};
    struct buf signature = {0};
    add_header(&start, key);
    buf_puts(&start, "..");
    bool ok = strncmp(jws, start.data, start.len) == 0 &&
              encoding_from_base64(&signature, jws + start.len, strlen(jws + start.len));
    if (ok) {
        struct buf input = signing_input(key, payload);
        ok = key_verify(key, input.data, input.len, buf_text(&signature), signature.len);
        buf_free(&input);
    }
    buf_free(&start);
    buf_free(&signature);
    return ok;
}

bool record_signer_verify(const struct keyring *ring, const struct entry *entry)
{
    const char *xml = buf_text(&entry->record.bytes);
    const char *start = strstr(xml, SIGNATURE_START);
    const char *end = start ? strstr(start, SIGNATURE_END) : NULL;
    if (!end || !text_same(event_detail(&entry->event, "LogId"), entry->record.log_id))
        return false;
    const char *inside = start + strlen(SIGNATURE_START);
    const char *after = end + strlen(SIGNATURE_END);
    char *jws = mem_copy_n(inside, (size_t)(end - inside));
    struct buf payload = {0};
    buf_add(&payload, xml, (size_t)(start - xml));
    buf_add(&payload, after, entry->record.bytes.len - (size_t)(after - xml));
    bool ok = false;
    for (size_t i = 0; !ok && i < ring->count; i++)
        ok = is_signed_by(ring->keys[i], jws, &payload);
    buf_free(&payload);
    free(jws);
    return ok;
}
