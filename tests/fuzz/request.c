/*
 * A request body, which may be compressed or multipart. No password that the parser can see is left
 * after blanking, and the event comes back as well-formed XML.
 */
#include "fuzz.h"

#include "event/parse/reader.h"
#include "http/content_type.h"
#include "http/password_redact.h"
#include "soap/render_xml_event.h"
#include "util/inflate.h"

enum {
    UNPACKED_MAX = 1 << 16
};

static void require_no_password(const struct record *record)
{
    struct error err;
    xmlDoc *doc = reader_parse(record, NULL, &err);
    const xmlNode *root = doc ? xmlDocGetRootElement(doc) : NULL;
    for (const xmlNode *at = root; at; at = xml_next(root, at, true)) {
        xmlNode *first = xmlFirstElementChild((xmlNode *)at);
        if (xml_is(at, "UsernameToken") && xml_is(first, "Password"))
            REQUIRE(!first->children);
    }
    xmlFreeDoc(doc);
}

static void require_well_formed(struct entry *entry)
{
    struct buf xml = {0};
    struct error err;
    if (!reader_read(&entry->record, &entry->event, &err))
        return;
    require_utf8(entry->event.text);
    require_utf8_list(&entry->event.notes);
    REQUIRE(soap_render_xml_event(entry, &xml, &err));
    xmlDoc *doc = xml_parse(xml.data, xml.len, (struct xml_options){0}, &err);
    REQUIRE(doc || strstr(err.text, "past the limit"));
    xmlFreeDoc(doc);
    buf_free(&xml);
}

/* The input's first line is its Content-Type. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const char *line_end = memchr(data, '\n', size);
    if (!line_end)
        return 0;
    char *type = mem_copy_n((const char *)data, (size_t)(line_end - (const char *)data));
    size_t len = size - (size_t)(line_end + 1 - (const char *)data);
    struct buf body = {0};
    if (inflate_bytes(line_end + 1, len, UNPACKED_MAX, &body) != INFLATE_DONE) {
        REQUIRE(body.len <= UNPACKED_MAX);
        buf_truncate(&body, 0);
        buf_add(&body, line_end + 1, len);
    }
    char *boundary = content_type_boundary(type, &body);
    char *start = content_type_start(type);
    struct context context = {
        .sender = SENDER_ANONYMOUS, .format = FORMAT_XML, .boundary = boundary, .start = start};
    struct entry entry = {0};
    password_blank(&body, &context, PASSWORD_IN_MARKUP);
    record_make(&entry.record, (struct id_key){{0xa7, [15] = 0x5e}}, "a.example", &context, &body);
    require_no_password(&entry.record);
    require_well_formed(&entry);
    password_blank(&entry.record.bytes, &context, PASSWORD_ANYWHERE);
    entry_free(&entry);
    free(start);
    free(boundary);
    free(type);
    return 0;
}
