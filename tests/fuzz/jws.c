/* A posted body that the reader accepts comes back over both interfaces as the same event. */
#include "fuzz.h"

#include "event/parse/reader.h"
#include "rest/render_event.h"
#include "soap/render_xml_event.h"

static bool read_bytes(struct buf *bytes, const char *format, struct entry *entry,
                       struct error *err)
{
    struct context context = {.sender = SENDER_ANONYMOUS, .format = format};
    record_make(&entry->record, (struct id_key){{0xa7, [15] = 0x5e}}, "a.example", &context, bytes);
    return reader_read(&entry->record, &entry->event, err);
}

static void require_clean(const struct event *event)
{
    const char *strings[] = {event->type,        event->agency_id, event->call_id,
                             event->incident_id, event->text,      event->other_incident_id};
    for (size_t i = 0; i < COUNT_OF(strings); i++)
        require_utf8(strings[i]);
    for (size_t i = 0; i < event->utterance_count; i++)
        require_utf8(event->utterances[i].words);
    require_utf8_list(&event->notes);
    require_utf8_list(&event->extensions);
    REQUIRE(event->detail_count == 0);
}

/* Returns the entry that the bytes make. */
static struct entry require_same(struct buf *bytes, const char *format, const struct event *sent)
{
    struct entry returned = {0};
    struct error err;
    REQUIRE(read_bytes(bytes, format, &returned, &err));
    REQUIRE(returned.event.time.instant == sent->time.instant);
    REQUIRE(returned.event.role == sent->role);
    REQUIRE(returned.event.direction == sent->direction);
    return returned;
}

static void require_same_over_rest(const struct entry *entry)
{
    struct buf bytes = {0};
    struct error err;
    json_t *jws = rest_render_event(entry, NULL, &err);
    REQUIRE(jws);
    json_write_value(&bytes, jws);
    json_decref(jws);
    struct entry returned = require_same(&bytes, FORMAT_JWS, &entry->event);
    entry_free(&returned);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct entry sent = {0};
    struct buf bytes = {0};
    struct error err;
    buf_add(&bytes, data, size);
    if (read_bytes(&bytes, FORMAT_JWS, &sent, &err)) {
        require_clean(&sent.event);
        require_same_over_rest(&sent);
        REQUIRE(soap_render_xml_event(&sent, &bytes, &err));
        struct entry as_xml = require_same(&bytes, FORMAT_XML, &sent.event);
        require_same_over_rest(&as_xml);
        entry_free(&as_xml);
    } else {
        require_utf8(err.text);
    }
    entry_free(&sent);
    return 0;
}
