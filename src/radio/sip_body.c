#include "radio/sip_body.h"

#include <string.h>

#include "radio/xml_mapping.h"
#include "util/text.h"

char *radio_sip_body_uri(const char *address)
{
    if (!address)
        return NULL;
    const char *at = address + strspn(address, TEXT_SPACES);
    if (*at == '"')
        for (at++; *at && *at != '"'; at++)
            at += at[0] == '\\' && at[1];
    const char *open = strchr(at, '<');
    return text_trim(open ? mem_copy_n(open + 1, strcspn(open + 1, ">"))
                          : mem_copy_n(at, strcspn(at, ";")));
}

/* Frees the address, and returns its URI if that is a valid user name. */
static char *as_user(char *address)
{
    char *uri = radio_sip_body_uri(address);
    free(address);
    if (radio_received_is_name(uri, RADIO_NAME_MAX_BYTES))
        return uri;
    free(uri);
    return NULL;
}

static char *user_in_info(const struct buf *info, const char *name, struct strlist *notes)
{
    struct xml_options options = {.charset.label = "UTF-8", .undeclared_prefixes = true};
    struct error err;
    char *user = NULL;
    xmlDoc *doc = info->len ? xml_parse(info->data, info->len, options, &err) : NULL;
    if (info->len && !doc)
        strlist_note(notes, "the mcptt-info part cannot be read: %s", err.text);
    const xmlNode *top = doc ? xmlDocGetRootElement(doc) : NULL;
    for (const xmlNode *at = top; at && !user; at = xml_next(top, at, true))
        if (xml_is(at, name) && !xml_mapping_is_encrypted(at))
            user = as_user(xml_value(at));
    xmlFreeDoc(doc);
    return user;
}

/* A Report comes from the user; a Configuration or a Request goes to them. */
static char *find_user(const struct mcptt_parts *parts, struct radio_received *input)
{
    struct strlist *notes = &input->message.notes;
    bool is_from_user = input->fault || radio_message_is(&input->message, "Report");
    char *user = user_in_info(&parts->info,
                              is_from_user ? "mcptt-calling-user-id" : "mcptt-request-uri", notes);
    if (!user && is_from_user)
        user = as_user(mem_copy(parts->asserted));
    if (!user)
        user = as_user(mem_copy(is_from_user ? parts->from : parts->to));
    if (!user)
        strlist_note(notes, "the MESSAGE request names no user");
    return user;
}

static void add_document(struct radio_ingest *ingest, const struct entry *entry,
                         const struct buf *document)
{
    const struct context *context = &entry->record.context;
    struct radio_received input = {
        .format = RADIO_MCPTT,
        .caller = mem_copy(context->sender),
        .peer = mem_copy(context->peer),
        .sip_log_id = mem_copy(entry->record.log_id),
        .arrived = context->arrived,
        .time = entry->event.time,
    };
    size_t id_bytes = event_id_bytes(&entry->event);
    if (id_bytes <= RADIO_DOCUMENT_MAX_BYTES) {
        input.call_id = mem_copy(entry->event.call_id);
        input.incident_id = mem_copy(entry->event.incident_id);
    }
    if (document->len + id_bytes <= RADIO_DOCUMENT_MAX_BYTES) {
        buf_add(&input.bytes, buf_text(document), document->len);
        radio_received_read(&input, "UTF-8");
    } else {
        input.fault = mem_format(
            "the document and the event's ids have %zu bytes, and a radio message may have %d; it "
            "is kept in the SIP message alone",
            document->len + id_bytes, RADIO_DOCUMENT_MAX_BYTES);
    }
    input.origin = find_user(&entry->event.mcptt, &input);
    radio_ingest_add(ingest, &input);
}

void radio_sip_body_ingest(const struct record_signer *author, const struct settings *settings,
                           struct group *group)
{
    struct radio_ingest *ingest = NULL;
    for (size_t i = 0; i < group->count; i++) {
        const struct mcptt_parts *parts = &group->entries[i].event.mcptt;
        for (size_t n = 0; n < parts->document_count; n++) {
            ingest = ingest ? ingest : radio_ingest_new(author, settings, group);
            add_document(ingest, &group->entries[i], &parts->documents[n]);
        }
    }
}
