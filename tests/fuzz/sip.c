/* SIP and MIME bodies give only UTF-8, and nothing in them becomes markup on the page. */
#include "fuzz.h"

#include "event/parse/payload.h"
#include "render/conversation.h"

static void take_html(void *page, const char *html, size_t len)
{
    buf_add(page, html, len);
}

static void read_as(enum event_role role, const char *text, struct conversation *conversation)
{
    struct entry entry = {.event = {.type = mem_copy("Any"), .role = role, .text = mem_copy(text)}};
    struct context context = {.sender = SENDER_ANONYMOUS, .format = FORMAT_XML};
    struct event *event = &entry.event;
    record_make(&entry.record, (struct id_key){{1}}, "a.example", &context, &(struct buf){0});
    payload_read(event);
    require_utf8(event->call_id);
    require_utf8(event->incident_id);
    require_utf8_list(&event->notes);
    for (size_t i = 0; i < event->utterance_count; i++) {
        require_utf8(event->utterances[i].words);
        require_utf8(event->utterances[i].speaker);
    }
    conversation_add(conversation, &entry);
    entry_free(&entry);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const enum event_role roles[] = {ROLE_SIGNALING, ROLE_MESSAGE, ROLE_LOCATION};
    if (!text_fits_xml((const char *)data, size))
        return 0;
    char *text = text_trim(mem_copy_n((const char *)data, size));
    struct buf page = {0};
    struct conversation *conversation = conversation_begin("call", take_html, &page);
    for (size_t i = 0; i < COUNT_OF(roles) && *text; i++)
        read_as(roles[i], text, conversation);
    conversation_end(conversation);
    REQUIRE(text_fits_xml(page.data, page.len) && !strstr(page.data, "<script"));
    buf_free(&page);
    free(text);
    return 0;
}
