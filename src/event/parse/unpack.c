#include "event/parse/unpack.h"

#include "util/inflate.h"

bool unpack_record(const struct record *record, struct unpacked *out, struct strlist *notes,
                   struct error *err)
{
    const struct context *context = &record->context;
    const struct buf *body = &record->bytes;
    *out = (struct unpacked){.charset = context->charset};
    if (context->is_password_blanked)
        strlist_note(notes, NOTE_PASSWORD_BLANKED);
    if (context->content_encoding) {
        if (inflate_bytes(body->data, body->len, UNPACK_BYTES_MAX, &out->inflated) !=
            INFLATE_DONE) {
            unpack_free(out);
            return FAIL(err, "the record cannot be unpacked as %.40s", context->content_encoding);
        }
        body = &out->inflated;
    }
    out->document = mime_span(buf_text(body), body->len);
    if (mtom_open(&out->mtom, out->document, context->boundary, context->start, notes)) {
        mtom_decode(out->mtom.root, &out->root);
        out->document = mime_span(buf_text(&out->root), out->root.len);
        if (out->mtom.root->charset)
            out->charset = out->mtom.root->charset;
    }
    return true;
}

void unpack_free(struct unpacked *unpacked)
{
    mtom_close(&unpacked->mtom);
    buf_free(&unpacked->inflated);
    buf_free(&unpacked->root);
}
