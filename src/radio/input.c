#include "radio/input.h"

#include <string.h>

#include "radio/drgw.h"
#include "radio/mcptt.h"
#include "util/text.h"

/* So that the record's text can be read, whatever the encoding. */
static void keep_text(struct radio_input *post, struct charset_hints hints)
{
    const char *bytes = buf_text(&post->bytes);
    struct error err;
    if (!text_fits_xml(bytes, post->bytes.len) &&
        (!charset_decode(bytes, post->bytes.len, hints, &post->text, NULL, &err) ||
         !text_fits_xml(buf_text(&post->text), post->text.len)))
        buf_free(&post->text);
}

void radio_input_read(struct radio_input *post, const char *charset)
{
    struct radio_message *message = &post->message;
    struct xml_options options = {
        .charset.label = charset, .undeclared_prefixes = true, .notes = &message->notes};
    struct error err;
    keep_text(post, options.charset);
    xmlDoc *doc = xml_parse(buf_text(&post->bytes), post->bytes.len, options, &err);
    if (!doc || !(post->format == RADIO_DRGW ? drgw_read : mcptt_read)(doc, message, &err)) {
        radio_message_free(message);
        post->fault = mem_copy(err.text);
    }
    xmlFreeDoc(doc);
}

bool radio_input_is_name(const char *text, size_t max_bytes)
{
    return !text_is_blank(text) && strlen(text) <= max_bytes && text_fits_xml(text, strlen(text)) &&
           !strpbrk(text, "\t\r\n");
}

/* A SIP address is one user whatever its scheme, parameters and headers. */
static char *identity_of(const struct radio_input *post)
{
    const char *name = post->origin ? post->origin : "";
    if (post->format == RADIO_DRGW)
        return mem_copy(name);
    if (text_starts(name, "sip:") || text_starts(name, "sips:"))
        name = strchr(name, ':') + 1;
    size_t user_len = strchr(name, '@') ? strcspn(name, "@") : 0;
    return mem_copy_n(name, user_len + strcspn(name + user_len, ";?"));
}

char *radio_input_key(const struct radio_input *post, const char *kind, const char *subject)
{
    char *identity = identity_of(post);
    char *key = mem_format("%s/%s/%s/%s", post->format == RADIO_DRGW ? "tetra" : "mcptt", kind,
                           subject ? subject : "", identity);
    free(identity);
    return key;
}

void radio_input_free(struct radio_input *post)
{
    char *strings[] = {post->origin,  post->caller,      post->peer, post->carrier,
                       post->call_id, post->incident_id, post->fault};
    for (size_t i = 0; i < COUNT_OF(strings); i++)
        free(strings[i]);
    buf_free(&post->bytes);
    buf_free(&post->text);
    radio_message_free(&post->message);
    *post = (struct radio_input){0};
}
