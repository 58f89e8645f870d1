#include "event/record.h"

#include <jansson.h>
#include <string.h>

#include "base/instant.h"
#include "base/text.h"

enum {
    CONTEXT_VERSION = 1
};

static const char *member(const json_t *object, const char *name)
{
    return json_string_value(json_object_get(object, name));
}

/* Takes `decoded`. */
static void adopt_context(struct record *record, json_t *decoded, int64_t arrived)
{
    json_decref(record->decoded);
    record->decoded = decoded;
    record->context = (struct context){
        .arrived = arrived,
        .sender = member(decoded, "sender"),
        .format = member(decoded, "format"),
        .peer = member(decoded, "peer"),
        .charset = member(decoded, "charset"),
        .assumed_offset = (int)json_integer_value(json_object_get(decoded, "assumedOffset")),
        .signature = member(decoded, "signature"),
        .signer = member(decoded, "signer"),
    };
}

void record_set_context(struct record *record, const struct context *context)
{
    json_t *object = mem_check(
        json_pack("{si ss ss ss ss* ss* ss* ss*}", "v", CONTEXT_VERSION, "arrived",
                  instant_format(context->arrived, 0).text, "sender", context->sender, "format",
                  context->format, "peer", context->peer, "charset", context->charset, "signature",
                  context->signature, "signer", context->signer));
    if (context->assumed_offset)
        json_object_set_new(object, "assumedOffset", json_integer(context->assumed_offset));
    free(record->sealed_context);
    record->sealed_context = mem_check(json_dumps(object, JSON_COMPACT));
    adopt_context(record, object, context->arrived);
}

void record_make(struct record *record, struct id_key unique, const char *logger,
                 const struct context *context, struct buf *bytes)
{
    *record = (struct record){
        .unique = unique,
        .log_id = id_format("logid", unique, logger),
        .bytes = buf_move(bytes),
    };
    record_set_context(record, context);
}

static bool restore_context(struct record *record, struct error *err)
{
    json_t *object = json_loads(record->sealed_context, JSON_REJECT_DUPLICATES, NULL);
    const char *arrived = member(object, "arrived");
    struct timestamp time = {0};
    bool ok = json_integer_value(json_object_get(object, "v")) == CONTEXT_VERSION && arrived &&
              instant_parse(arrived, &time, err);
    adopt_context(record, object, time.instant);
    return (ok && record->context.sender && record->context.format) ||
           FAIL(err, "the context of %.300s is not of version %d", record->log_id, CONTEXT_VERSION);
}

bool record_restore(struct record *record, const char *log_id, const char *sealed_context,
                    const void *bytes, size_t len, struct error *err)
{
    const char *logger;
    *record = (struct record){0};
    if (!id_parse_log(log_id, &record->unique, &logger))
        return FAIL(err, "\"%.300s\" is not a log id", log_id);
    record->log_id = mem_copy(log_id);
    record->sealed_context = mem_copy(sealed_context);
    buf_add(&record->bytes, bytes, len);
    if (restore_context(record, err))
        return true;
    record_free(record);
    return false;
}

bool record_is_jws(const struct record *record)
{
    return strcmp(record->context.format, FORMAT_JWS) == 0;
}

bool record_is_own(const struct record *record)
{
    return text_starts(record->context.sender, SENDER_OWN_PREFIX);
}

void record_free(struct record *record)
{
    free(record->log_id);
    free(record->sealed_context);
    json_decref(record->decoded);
    buf_free(&record->bytes);
    *record = (struct record){0};
}
