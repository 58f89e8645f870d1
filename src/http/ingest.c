#include "http/ingest.h"

#include <string.h>

#include "util/encoding.h"
#include "util/text.h"

enum {
    CHARSET_MAX_BYTES = 40
};

/* A record's context never expires, so a label that cannot be a charset's is kept out of it. */
static char *charset_of(const struct http_request *request)
{
    char *charset = charset_of_content_type(http_header(request, "Content-Type"));
    size_t len = charset ? strlen(charset) : 0;
    if (len <= CHARSET_MAX_BYTES && text_fits_xml(charset ? charset : "", len))
        return charset;
    free(charset);
    return NULL;
}

void http_ingest_record(struct http_request *request, const struct record_signer *signer,
                        const char *format, struct record *record)
{
    char *charset = charset_of(request);
    struct context context = {.arrived = timestamp_now(),
                              .sender = http_caller(request)->name,
                              .format = format,
                              .peer = http_peer(request),
                              .charset = charset};
    record_make(record, id_new(), signer->element_id, &context, http_body(request));
    free(charset);
}

bool http_ingest_assume_offset(const struct settings *settings, struct entry *entry)
{
    struct context context = entry->record.context;
    if (entry->event.time.has_offset)
        return false;
    context.assumed_offset =
        time_zone_offset_of_local(settings->timezone, entry->event.time.instant, context.arrived);
    if (!context.assumed_offset)
        return false;
    record_set_context(&entry->record, &context);
    event_free(&entry->event);
    return true;
}

void http_ingest_explain_encoding(const struct http_request *request, struct error *cause)
{
    const char *coding = http_header(request, "Content-Encoding");
    if (!text_is_blank(coding) && !text_same(coding, "identity"))
        error_set(cause, "the body has a Content-Encoding, and must be sent uncompressed");
}

unsigned http_ingest_check_extensions(const struct settings *settings, const struct event *event,
                                      struct error *cause)
{
    unsigned code = 0;
    for (size_t i = 0; i < event->extensions.count; i++) {
        const char *name = event->extensions.items[i];
        if (event_extension_is_in(event, i, &settings->extensions_deny)) {
            error_set(cause, "the extension namespace \"%.300s\" is in extensions.deny", name);
            return INGEST_DENIED;
        }
        if (settings->extensions_allow.count &&
            !event_extension_is_in(event, i, &settings->extensions_allow)) {
            error_set(cause, "the extension namespace \"%.300s\" is not in extensions.allow", name);
            code = INGEST_NOT_ALLOWED;
        }
    }
    return code;
}

/* A refusal that waits for its commit. */
struct pending_refusal {
    char *cause, *log_id;
    http_ingest_done *done;
    void *arg;
};

static void on_written(void *arg, enum write_result result, const char *why)
{
    struct pending_refusal *pending = arg;
    bool is_kept = result == WRITE_STORED;
    char *cause = mem_format("%s (%s %s)", pending->cause,
                             is_kept ? "the refusal is logged as" : "the refusal is not logged:",
                             is_kept ? pending->log_id : why);
    pending->done(pending->arg, cause);
    free(cause);
    free(pending->cause);
    free(pending->log_id);
    free(pending);
}

static void describe_body(struct buf *details, struct http_ingest_refusal refusal)
{
    const struct buf *bytes = refusal.record ? &refusal.record->bytes : NULL;
    struct buf hex = {0};
    if (bytes)
        encoding_hex(&hex, hash_sha256(buf_text(bytes), bytes->len).bytes, HASH_BYTES);
    else if (refusal.early->hash)
        encoding_hex(&hex, refusal.early->hash->bytes, HASH_BYTES);
    builder_add_number(details, "Length", (int64_t)(bytes ? bytes->len : refusal.early->length));
    builder_add_detail(details, "Sha256", hex.data);
    buf_free(&hex);
}

void http_ingest_refuse(const struct http_request *request, struct access_logger access_logger,
                        struct http_ingest_refusal refusal, http_ingest_done *done, void *arg)
{
    /* A reader's request cannot have been an event, and must not be a way to write. */
    if (!http_caller_may(request, FOR_LOG)) {
        http_record_failure(request, refusal.code ? 413 : 400,
                            "a reader's request cannot be understood, or is too large");
        done(arg, refusal.cause);
        return;
    }
    bool is_by_policy = refusal.code == INGEST_NOT_ALLOWED || refusal.code == INGEST_DENIED;
    const struct record *kept = is_by_policy ? NULL : refusal.record;
    struct buf details = {0};
    struct group group = {0};
    if (refusal.code)
        builder_add_number(&details, "ErrorCode", refusal.code);
    builder_add_detail(&details, "User", http_caller(request)->name);
    describe_body(&details, refusal);
    builder_add_detail(&details, "Charset", kept ? kept->context.charset : NULL);
    struct event_draft draft = {
        .sender = SENDER_INTAKE,
        .type = "MalformedMessage",
        .time = timestamp_now(),
        .other_address = http_peer(request),
        .direction = DIRECTION_INCOMING,
        .text = kept ? buf_text(&kept->bytes) : NULL,
        .text_len = kept ? kept->bytes.len : 0,
        .reason = refusal.cause,
        .details = details.data,
    };
    struct pending_refusal *pending = mem_alloc(sizeof *pending);
    *pending = (struct pending_refusal){
        mem_copy(refusal.cause),
        mem_copy(record_signer_write(access_logger.author, &draft, &group)), done, arg};
    buf_free(&details);
    writer_submit(access_logger.writer, &group, on_written, pending);
}
