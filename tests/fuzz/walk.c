/* Any bytes, as the text of an event, give only UTF-8, however they are wrapped. */
#include "fuzz.h"

#include "event/decode/binary.h"
#include "event/parse/payload.h"
#include "render/summary.h"

static void read_as(const char *type, struct span bytes, bool is_from_bytes)
{
    struct buf text = {0}, exact = {0};
    binary_to_text(bytes, &text, &exact);
    struct entry entry = {.event = {.type = mem_copy(type),
                                    .role = event_type_find_any(type)->role,
                                    .text = text_trim(buf_take(&text))}};
    struct context context = {.sender = SENDER_ANONYMOUS, .format = FORMAT_XML};
    struct payload_source source = {.exact = exact.data, .is_from_bytes = is_from_bytes};
    struct event *event = &entry.event;
    record_make(&entry.record, (struct id_key){{1}}, "a.example", &context, &(struct buf){0});
    payload_read_xml(event, NULL, &source);
    char *summary = summary_of(&entry);
    const char *texts[] = {summary, event->call_id, event->incident_id, event->error,
                           event->headline};
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        require_utf8(texts[i]);
    require_utf8_list(&event->notes);
    for (size_t i = 0; i < event->fact_count; i++)
        require_utf8(event->facts[i].value);
    for (size_t i = 0; i < event->utterance_count; i++) {
        require_utf8(event->utterances[i].words);
        require_utf8(event->utterances[i].speaker);
    }
    free(summary);
    entry_free(&entry);
    buf_free(&exact);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const types[] = {"CallSignalingMessage", "LocationResponse", "LoSTResponse",
                                        "NonRtpMediaMessage", "DiscrepancyReport"};
    for (size_t i = 0; i < COUNT_OF(types); i++)
        read_as(types[i], mime_span((const char *)data, size), size % 2);
    return 0;
}
