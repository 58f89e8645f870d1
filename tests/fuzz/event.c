/* An event that the reader accepts comes back as XML that reads as the same type and time. */
#include "fuzz.h"

#include "event/parse/reader.h"
#include "soap/render_xml_event.h"

static bool read_bytes(struct buf *bytes, struct entry *entry, struct error *err)
{
    struct context context = {.sender = SENDER_ANONYMOUS, .format = FORMAT_XML};
    record_make(&entry->record, (struct id_key){{0xa7, [15] = 0x5e}}, "a.example", &context, bytes);
    return reader_read(&entry->record, &entry->event, err);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct entry sent = {0};
    struct entry returned = {0};
    struct buf bytes = {0};
    struct error err;
    buf_add(&bytes, data, size);
    if (read_bytes(&bytes, &sent, &err)) {
        require_utf8_list(&sent.event.notes);
        REQUIRE(soap_render_xml_event(&sent, &bytes, &err));
        /* What we add round the sender's elements may take them past a limit on input. */
        if (read_bytes(&bytes, &returned, &err)) {
            REQUIRE(strcmp(returned.event.type, sent.event.type) == 0);
            REQUIRE(returned.event.time.instant == sent.event.time.instant);
        } else {
            REQUIRE(strstr(err.text, "past the limit"));
        }
    } else {
        require_utf8(err.text);
    }
    entry_free(&sent);
    entry_free(&returned);
    return 0;
}
