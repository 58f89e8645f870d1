#include "radio/received_message.h"

#include <string.h>

#include "radio/drgw.h"
#include "radio/mcptt_location.h"
#include "util/text.h"

/* Keeps a UTF-8 copy, so that the record's text is readable whatever the encoding. */
static void keep_text(struct radio_received *input, struct charset_hints hints)
{
    const char *bytes = buf_text(&input->bytes);
    struct error err;
    if (!text_fits_xml(bytes, input->bytes.len) &&
        (!charset_decode(bytes, input->bytes.len, hints, &input->text, NULL, &err) ||
         !text_fits_xml(buf_text(&input->text), input->text.len)))
        buf_free(&input->text);
}

void radio_received_read(struct radio_received *input, const char *charset)
{
    struct radio_message *message = &input->message;
    struct xml_options options = {
        .charset.label = charset, .undeclared_prefixes = true, .notes = &message->notes};
    struct error err;
    keep_text(input, options.charset);
    xmlDoc *doc = xml_parse(buf_text(&input->bytes), input->bytes.len, options, &err);
    if (!doc ||
        !(input->format == RADIO_DRGW ? drgw_read : mcptt_location_read)(doc, message, &err)) {
        radio_message_free(message);
        input->fault = mem_copy(err.text);
    }
    xmlFreeDoc(doc);
}

bool radio_received_is_name(const char *text, size_t max_bytes)
{
    return !text_is_blank(text) && strlen(text) <= max_bytes && text_fits_xml(text, strlen(text)) &&
           !strpbrk(text, "\t\r\n");
}

/* A SIP address is one user whatever its scheme, parameters and headers. */
static char *identity_of(const struct radio_received *input)
{
    const char *name = input->origin ? input->origin : "";
    if (input->format == RADIO_DRGW)
        return mem_copy(name);
    if (text_starts(name, "sip:") || text_starts(name, "sips:"))
        name = strchr(name, ':') + 1;
    size_t user_len = strchr(name, '@') ? strcspn(name, "@") : 0;
    return mem_copy_n(name, user_len + strcspn(name + user_len, ";?"));
}

char *radio_received_key(const struct radio_received *input, const char *kind, const char *subject)
{
    char *identity = identity_of(input);
    char *key = mem_format("%s/%s/%s/%s", input->format == RADIO_DRGW ? "tetra" : "mcptt", kind,
                           subject ? subject : "", identity);
    free(identity);
    return key;
}

void radio_received_free(struct radio_received *input)
{
    char *strings[] = {input->origin,  input->caller,      input->peer, input->sip_log_id,
                       input->call_id, input->incident_id, input->fault};
    for (size_t i = 0; i < COUNT_OF(strings); i++)
        free(strings[i]);
    buf_free(&input->bytes);
    buf_free(&input->compressed);
    strlist_free(&input->notes);
    buf_free(&input->text);
    radio_message_free(&input->message);
    *input = (struct radio_received){0};
}
