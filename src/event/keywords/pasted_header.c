#include "event/keywords/pasted_header.h"

#include <string.h>
#include <unistr.h>

#include "event/keywords/party_uri.h"
#include "event/keywords/phone_number.h"
#include "event/keywords/word.h"
#include "util/text.h"

#define ESCAPED_PLUS "%2b"

/* Unlike a space, a tab does not join the digits on either side into one number. */
static void blank(char *text, const char *from, const char *to)
{
    memset(text + (from - text), '\t', (size_t)(to - from));
}

static void blank_name(char *text)
{
    static const char *const call_id_labels[] = {
        "call-id:", "call id:", "i: ", "sip call-id:", "sip call-id ", "call-id "};
    const char *name = text + strspn(text, TEXT_SPACES "\"'");
    for (size_t i = 0; i < COUNT_OF(call_id_labels); i++)
        if (text_starts(name, call_id_labels[i]))
            blank(text, name, name + strlen(call_id_labels[i]));
    const char *colon = name + strspn(name, "abcdefghijklmnopqrstuvwxyz-");
    struct party_uri uri;
    if (*colon == ':' && party_uri_find(colon, &uri))
        blank(text, name, colon);
}

/* Returns the end of the URI and of the header's parameters after it. */
static const char *blank_uri(char *text, struct party_uri uri)
{
    const char *end = uri.whole.end;
    if (text_starts(end, ">;") || *end == '?')
        end += strcspn(end, TEXT_SPACES ",");
    size_t plus = text_starts(uri.user.at, ESCAPED_PLUS) ? strlen(ESCAPED_PLUS) : 0;
    char *number = phone_number_alone(uri.user.at + plus, mime_len(uri.user) - plus);
    if (number || !mime_len(uri.host)) {
        blank(text, uri.whole.at, uri.user.at + (number ? plus : 0));
        blank(text, uri.user.end, end);
    } else {
        blank(text, uri.whole.at, mime_len(uri.user) ? uri.user.at : uri.host.at);
        blank(text, uri.host.end, end);
    }
    free(number);
    return end;
}

static bool is_inside_word(const char *text, const char *at)
{
    uint32_t character;
    const uint8_t *before = u8_prev(&character, (const uint8_t *)at, (const uint8_t *)text);
    return before && word_length((const char *)before);
}

void pasted_header_reduce(char *text)
{
    struct party_uri uri;
    blank_name(text);
    for (const char *at = text; party_uri_find(at, &uri);)
        at = is_inside_word(text, uri.whole.at) ? uri.whole.end : blank_uri(text, uri);
}
