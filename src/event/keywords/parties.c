#include "event/keywords/parties.h"

#include <ctype.h>
#include <string.h>

#include "event/keywords/party_uri.h"
#include "event/keywords/phone_number.h"
#include "util/encoding.h"
#include "util/text.h"

/* Undoes percent-encoding, by which History-Info and Refer-To put one URI inside another. */
static char *unescape(const char *text)
{
    struct buf plain = {0};
    for (const char *at = text; *at; at++) {
        char byte = *at;
        if (byte == '%' && isxdigit((unsigned char)at[1]) && isxdigit((unsigned char)at[2])) {
            encoding_from_hex(&byte, 1, at + 1);
            at += 2;
            if (!byte || byte == ' ') /* neither may end the URI */
                byte = '-';
        }
        buf_putc(&plain, byte);
    }
    char *result = buf_take(&plain);
    text_scrub(result);
    return result;
}

static void add_span(struct keyword_builder *builder, struct span text, enum tokenizer_mode mode)
{
    if (!mime_len(text))
        return;
    char *copy = mem_copy_n(text.at, mime_len(text));
    tokenizer_add_text(builder, copy, mode);
    free(copy);
}

static void add_uri(struct keyword_builder *builder, const struct party_uri *uri)
{
    if (!mime_len(uri->user))
        return;
    struct buf account = {0};
    buf_add(&account, uri->user.at, mime_len(uri->user));
    if (mime_len(uri->host)) {
        buf_putc(&account, '@');
        buf_add(&account, uri->host.at, mime_len(uri->host));
    }
    tokenizer_add_text(builder, account.data, TOKENIZE_ACCOUNT);
    add_span(builder, uri->user_parameters, TOKENIZE_NUMBERS);
    buf_free(&account);
}

/* The parameters of RFC 4458 after a host: ";target=sip:+15550100@a.example;cause=302". */
static void add_target(struct keyword_builder *builder, const struct party_uri *uri)
{
    size_t len = (size_t)(uri->whole.end - uri->host.end);
    const char *target = memmem(uri->host.end, len, ";target=", strlen(";target="));
    if (target)
        add_span(builder, mime_span(target + 1, strcspn(target + 1, TEXT_SPACES "@;>?,")),
                 TOKENIZE_NUMBERS);
}

bool parties_add_uris(struct keyword_builder *builder, const char *text)
{
    char *plain = unescape(text);
    bool has_uri = false;
    struct party_uri uri;
    for (const char *at = plain; party_uri_find(at, &uri); at = uri.whole.end) {
        add_uri(builder, &uri);
        add_target(builder, &uri);
        has_uri = true;
    }
    free(plain);
    return has_uri;
}

/* Adds a URI, or a number that lacks its scheme, as in "X-ANI: 202 555 0100" or "5550100@host". */
static void add_address(struct keyword_builder *builder, struct span address)
{
    char *text = mem_copy_n(address.at, mime_len(address));
    bool has_uri = parties_add_uris(builder, text);
    /* "tel:+1 202 555 0100" is no URI, but is sent. */
    const char *user = text_starts(text, "tel:") ? text + strlen("tel:") : text;
    struct span number = mime_span(user, strcspn(user, "@;"));
    char *digits = !has_uri || user != text ? phone_number_alone(user, mime_len(number)) : NULL;
    if (digits)
        add_span(builder, number, TOKENIZE_VALUE);
    free(digits);
    free(text);
}

/* The first of `marks` that is outside double quotes, or else the end of the text. */
static const char *find_unquoted(const char *at, const char *marks)
{
    for (bool is_quoted = false; *at && (is_quoted || !strchr(marks, *at)); at++) {
        if (is_quoted && *at == '\\' && at[1])
            at++;
        else if (*at == '"')
            is_quoted = !is_quoted;
    }
    return at;
}

/* Commas separate the items, each of which is `name <address>;parameters` or only an address. */
static void add_header_value(struct keyword_builder *builder, const char *at)
{
    for (; *at; at += *at == ',') {
        const char *mark = find_unquoted(at, "<,");
        if (*mark == '<') {
            struct span address = mime_span(mark + 1, strcspn(mark + 1, ">"));
            add_span(builder, (struct span){at, mark}, TOKENIZE_VALUE);
            add_address(builder, address);
            mark = find_unquoted(address.end, ",");
        } else {
            add_address(builder, mime_trim((struct span){at, mark}));
        }
        at = mark;
    }
}

/* Carriers invent identity headers, so every header counts but those known to name no party. */
static bool may_name_party(const char *header)
{
    static const char *const others[] = {"Accept",
                                         "Allow",
                                         "Authorization",
                                         "Call-ID",
                                         "Content-Length",
                                         "Content-ID",
                                         "CSeq",
                                         "Expires",
                                         "i",
                                         "l",
                                         "Min-Expires",
                                         "Path",
                                         "RAck",
                                         "Record-Route",
                                         "Replaces",
                                         "Route",
                                         "RSeq",
                                         "Server",
                                         "Service-Route",
                                         "Timestamp",
                                         "User-Agent",
                                         "v",
                                         "Via",
                                         "Proxy-Authorization"};
    size_t len = strcspn(header, ": \t");
    for (size_t i = 0; i < COUNT_OF(others); i++)
        if (strlen(others[i]) == len && text_starts(header, others[i]))
            return false;
    return true;
}

void parties_add_headers(struct keyword_builder *builder, struct span headers)
{
    while (mime_len(headers) && !builder->is_full) {
        struct buf header = {0};
        do {
            struct span line = mime_take_line(&headers);
            buf_add(&header, line.at, mime_len(line));
        } while (mime_len(headers) && (*headers.at == ' ' || *headers.at == '\t'));
        const char *colon = strchr(buf_text(&header), ':');
        if (colon && may_name_party(header.data))
            add_header_value(builder, colon + 1);
        buf_free(&header);
    }
}

void parties_add_markup(struct keyword_builder *builder, const char *markup)
{
    parties_add_uris(builder, markup);
    for (const char *at = markup; !builder->is_full && (at = strchr(at, '='));) {
        at += 1 + strspn(at + 1, TEXT_SPACES);
        if (*at != '"' && *at != '\'')
            continue;
        struct span value = mime_span(at + 1, strcspn(at + 1, *at == '"' ? "\"<" : "'<"));
        add_address(builder, value);
        at = value.end;
    }
}
