#include "soap/intake.h"

#include <string.h>

#include "base/text.h"
#include "event/reader.h"

/* A reply that waits for a commit. */
struct pending {
    struct reply *reply;
    char *log_id;
    enum result_code code; /* 0 for a fault */
    enum fault fault;
    struct error cause;
};

static void end_log_event(struct reply *reply, const char *log_id, enum result_code code,
                          const char *cause)
{
    reply_begin(reply, "LogEvent");
    text_element(&reply->xml, "lgt:LogIdURN", log_id);
    reply_end(reply, code, cause);
}

static void on_event_written(void *arg, enum write_result result, const char *why)
{
    struct pending *pending = arg;
    if (result == WRITE_STORED) {
        end_log_event(pending->reply, pending->log_id, CODE_OKAY, NULL);
    } else if (result == WRITE_REJECTED) {
        reply_begin(pending->reply, "LogEvent");
        text_element(&pending->reply->xml, "lgt:LogIdURN", "");
        reply_end_failed(pending->reply, why);
    } else {
        error_set(&pending->cause, "%s; the event %s", why,
                  result == WRITE_UNKNOWN ? "may or may not be stored" : "is not stored");
        end_log_event(pending->reply, "", CODE_UNSPECIFIED, pending->cause.text);
    }
    free(pending->log_id);
    free(pending);
}

static void end_refusal(const struct pending *refusal, const char *cause)
{
    if (refusal->code)
        end_log_event(refusal->reply, "", refusal->code, cause);
    else
        reply_fault(refusal->reply, refusal->fault, cause);
}

static void on_refusal_written(void *arg, enum write_result result, const char *why)
{
    struct pending *pending = arg;
    bool is_kept = result == WRITE_STORED;
    char *cause = mem_format("%s (%s %s)", pending->cause.text,
                             is_kept ? "the refusal is logged as" : "the refusal is not logged:",
                             is_kept ? pending->log_id : why);
    end_refusal(pending, cause);
    free(cause);
    free(pending->log_id);
    free(pending);
}

/* What is kept of a refused request. */
struct remains {
    const struct record *record; /* NULL to keep no bytes */
    uint64_t length;
    const struct hash *hash; /* may be NULL */
};

static void describe_remains(struct buf *details, struct remains remains)
{
    struct buf hex = {0};
    if (remains.hash)
        codec_hex(&hex, remains.hash->bytes, HASH_BYTES);
    draft_number(details, "Length", (int64_t)remains.length);
    draft_detail(details, "Sha256", hex.data);
    draft_detail(details, "Charset", remains.record ? remains.record->context.charset : NULL);
    buf_free(&hex);
}

static void refuse(const struct soap *soap, struct pending refusal, struct remains remains)
{
    const struct http_request *request = refusal.reply->request;
    /* A reader's request cannot have been an event, and must not be a way to write. */
    if (!http_caller_may(request, FOR_LOG)) {
        http_note_failure(request, refusal.code ? 413 : 400,
                          "a reader's request cannot be understood, or is too large");
        end_refusal(&refusal, refusal.cause.text);
        return;
    }
    struct pending *pending = mem_alloc(sizeof *pending);
    struct buf details = {0};
    struct group group = {0};
    *pending = refusal;
    if (refusal.code)
        draft_number(&details, "ErrorCode", refusal.code);
    draft_detail(&details, "User", http_caller(request)->name);
    describe_remains(&details, remains);
    struct draft draft = {
        .sender = SENDER_INTAKE,
        .type = "MalformedMessage",
        .time = instant_now(),
        .other_address = http_peer(request),
        .direction = DIRECTION_INCOMING,
        .text = remains.record ? buf_text(&remains.record->bytes) : NULL,
        .text_len = remains.record ? remains.record->bytes.len : 0,
        .reason = refusal.cause.text,
        .details = details.data,
    };
    pending->log_id = mem_copy(author_write(soap->author, &draft, &group));
    buf_free(&details);
    writer_submit(soap->writer, &group, on_refusal_written, pending);
}

static void refuse_record(const struct soap *soap, struct pending refusal,
                          const struct record *record)
{
    struct hash hash = codec_sha256(buf_text(&record->bytes), record->bytes.len);
    bool is_by_policy = refusal.code == CODE_NOT_ALLOWED || refusal.code == CODE_DENIED;
    refuse(soap, refusal, (struct remains){is_by_policy ? NULL : record, record->bytes.len, &hash});
}

void intake_fault(const struct soap *soap, struct reply *reply, const struct record *record,
                  enum fault fault, const char *cause)
{
    struct pending refusal = {.reply = reply, .fault = fault};
    error_set(&refusal.cause, "%s", cause);
    refuse_record(soap, refusal, record);
}

void intake_refusal(const struct soap *soap, struct reply *reply,
                    const struct http_refusal *refusal)
{
    if (refusal->length == 0) {
        struct error cause;
        error_set(&cause, "%s; the event is not stored", refusal->cause);
        end_log_event(reply, "", CODE_UNSPECIFIED, cause.text);
        return;
    }
    struct pending too_big = {.reply = reply, .code = CODE_TOO_BIG};
    error_set(&too_big.cause, "%s", refusal->cause);
    refuse(soap, too_big, (struct remains){NULL, refusal->length, refusal->hash});
}

static enum result_code judge_extensions(const struct settings *settings,
                                         const struct strlist *namespaces, struct error *cause)
{
    enum result_code code = CODE_OKAY;
    for (size_t i = 0; i < namespaces->count; i++) {
        const char *name = namespaces->items[i];
        if (strlist_has(&settings->extensions_deny, name)) {
            error_set(cause, "the extension namespace \"%.300s\" is in extensions.deny", name);
            return CODE_DENIED;
        }
        if (settings->extensions_allow.count && !strlist_has(&settings->extensions_allow, name)) {
            error_set(cause, "the extension namespace \"%.300s\" is not in extensions.allow", name);
            code = CODE_NOT_ALLOWED;
        }
    }
    return code;
}

/* The reader never sees the settings, so the zone's offset is sealed, and the event read again. */
static bool read_event(const struct soap *soap, struct entry *entry, const xmlDoc *doc,
                       struct error *err)
{
    if (!reader_read_parsed(&entry->record, doc, &entry->event, err))
        return false;
    struct context context = entry->record.context;
    if (!entry->event.time.has_offset)
        context.assumed_offset = zone_offset_of_reading(soap->settings->timezone,
                                                        entry->event.time.instant, context.arrived);
    if (!context.assumed_offset)
        return true;
    record_set_context(&entry->record, &context);
    event_free(&entry->event);
    return reader_read_parsed(&entry->record, doc, &entry->event, err);
}

void intake_event(const struct soap *soap, struct reply *reply, struct record *record,
                  const xmlDoc *doc)
{
    struct entry entry = {.record = *record};
    struct pending outcome = {.reply = reply, .code = CODE_BAD_EVENT};
    *record = (struct record){0};
    if (read_event(soap, &entry, doc, &outcome.cause))
        outcome.code = judge_extensions(soap->settings, &entry.event.extensions, &outcome.cause);
    if (outcome.code != CODE_OKAY) {
        refuse_record(soap, outcome, &entry.record);
        entry_free(&entry);
        return;
    }
    struct pending *pending = mem_alloc(sizeof *pending);
    struct group group = {0};
    pending->reply = reply;
    pending->log_id = mem_copy(entry.record.log_id);
    group_add(&group, &entry);
    writer_submit(soap->writer, &group, on_event_written, pending);
}
