#include "sip/message.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "util/text.h"

#define DIGITS "0123456789"

enum {
    TELEPHONE_MIN_DIGITS = 7,
    TRIMMED_MAX_BYTES = 4, /* the line ends that a body may have lost when the text was trimmed */
};

static bool is_version(struct span word)
{
    return mime_starts(word, "SIP/2") || mime_starts(word, "HTTP/");
}

static size_t count_blanks(struct span text)
{
    const char *at = text.at;
    while (at < text.end && isblank((unsigned char)*at))
        at++;
    return (size_t)(at - text.at);
}

enum sip_kind sip_kind_of_span(struct span text)
{
    if (is_version(text))
        return SIP_OTHER;
    if (mime_starts(text, "<") || mime_starts(text, "{"))
        return SIP_NONE;
    struct span rest = text;
    for (int word = 0; word < 2; word++) {
        while (rest.at < rest.end && !isspace((unsigned char)*rest.at))
            rest.at++;
        rest.at += count_blanks(rest);
    }
    if (!is_version(rest))
        return SIP_NONE;
    bool is_message = mime_starts(text, "MESSAGE ") || mime_starts(text, "MESSAGE\t");
    return is_message ? SIP_MESSAGE_REQUEST : SIP_OTHER;
}

enum sip_kind sip_kind_of(const char *text)
{
    return sip_kind_of_span(mime_span(text, strlen(text)));
}

/* A sender that pretty-prints XML may indent the whole message, which would parse as one header. */
static struct span unindent(struct sip *sip, struct span text, struct strlist *notes)
{
    size_t indent = count_blanks(text);
    if (indent == 0 || indent == mime_len(text) || !isalpha((unsigned char)text.at[indent]))
        return text;
    strlist_note(notes, "the SIP message is indented");
    while (text.at < text.end) {
        size_t spaces = count_blanks(text);
        const char *start = text.at + (spaces < indent ? spaces : indent);
        mime_take_line(&text);
        buf_add(&sip->unindented, start, (size_t)(text.at - start));
    }
    const char *plain = buf_text(&sip->unindented);
    return (struct span){plain, plain + sip->unindented.len};
}

/* XML turns CRLF into LF, so each bare LF may have been two bytes. */
static void check_length(const struct mime_entity *entity, struct strlist *notes)
{
    /* A binary body has another size as characters. */
    if (!text_fits_xml(entity->body.at, mime_len(entity->body)))
        return;
    char *value = mime_header(entity, "Content-Length");
    size_t least = mime_len(entity->body);
    size_t most = least + TRIMMED_MAX_BYTES;
    for (const char *at = entity->body.at; value && at < entity->body.end; at++)
        most += *at == '\n' && (at == entity->body.at || at[-1] != '\r');
    uint64_t declared;
    if (value && (!text_to_number(value, most, &declared) || declared < least))
        strlist_note(notes, "Content-Length is %.20s, but the body has %zu bytes", value, least);
    free(value);
}

void sip_read_span(struct sip *sip, struct span text, struct strlist *notes)
{
    struct span rest = text;
    *sip = (struct sip){.kind = sip_kind_of_span(text)};
    if (sip->kind == SIP_NONE) {
        sip->entity = mime_split_message(rest, NULL);
        return;
    }
    mime_take_line(&rest);
    sip->entity = mime_split_message(unindent(sip, rest, notes), notes);
    check_length(&sip->entity, notes);
}

void sip_read(struct sip *sip, const char *text, struct strlist *notes)
{
    sip_read_span(sip, mime_span(text, strlen(text)), notes);
}

void sip_free(struct sip *sip)
{
    buf_free(&sip->unindented);
    *sip = (struct sip){0};
}

/* Frees `text`. Returns a clipped copy, or NULL if it was blank. */
static char *clip_and_free(char *text)
{
    char *kept = text_is_blank(text) ? NULL : text_clip(text);
    free(text);
    return kept;
}

/* Returns the rest of the header, after a display name in quotes. */
static const char *take_quoted(const char *at, struct buf *name)
{
    for (at++; *at && *at != '"'; at++) {
        at += *at == '\\' && at[1];
        buf_putc(name, *at);
    }
    return at + (*at == '"');
}

static char *format_sender(const char *from)
{
    struct buf name = {0};
    const char *rest = *from == '"' ? take_quoted(from, &name) : from;
    const char *open = strchr(rest, '<');
    if (open)
        buf_add(&name, rest, (size_t)(open - rest));
    rest = open ? open + 1 : rest;
    char *address = clip_and_free(text_trim(mem_copy_n(rest, strcspn(rest, open ? ">" : ";"))));
    char *shown = clip_and_free(text_trim(buf_take(&name)));
    if (!shown || !address)
        return shown ? shown : address;
    char *both = mem_format("%s <%s>", shown, address);
    free(shown);
    free(address);
    return both;
}

char *sip_sender(const struct mime_entity *entity)
{
    char *from = mime_header(entity, "From");
    char *sender = from ? format_sender(from) : NULL;
    free(from);
    return sender;
}

char *sip_call_id(const struct mime_entity *entity)
{
    return clip_and_free(mime_header(entity, "Call-ID"));
}

char *sip_sequence(const struct mime_entity *entity)
{
    char *value = mime_header(entity, "CSeq");
    if (value)
        value[strspn(value, DIGITS)] = '\0';
    return clip_and_free(value);
}

/* Where the address starts in a sip_sender. */
static const char *address_in(const char *sender)
{
    const char *open = strrchr(sender, '<');
    return open ? open + 1 : sender;
}

char *sip_sender_via(const char *author, const char *sender)
{
    if (!author || !sender)
        return mem_copy(author ? author : sender);
    if (strcasestr(author, "@anonymous.invalid"))
        return mem_copy(sender);
    const char *address = address_in(sender);
    size_t len = strcspn(address, ">");
    const char *author_address = address_in(author);
    if (strcspn(author_address, ">") == len && strncasecmp(author_address, address, len) == 0)
        return mem_copy(author_address == author ? sender : author);
    return mem_format("%s (via %.*s)", author, (int)len, address);
}

char *sip_sender_identity(const char *sender)
{
    const char *user = address_in(sender);
    size_t scheme_len = strcspn(user, ":@");
    user += user[scheme_len] == ':' ? scheme_len + 1 : 0;
    size_t user_len = strcspn(user, "@;> ");

    struct buf identity = {0};
    if (strspn(user, DIGITS "+-.()") == user_len)
        for (size_t i = 0; i < user_len; i++)
            if (isdigit((unsigned char)user[i]))
                buf_putc(&identity, user[i]);
    if (identity.len < TELEPHONE_MIN_DIGITS) {
        const char *host = strchr(user, '@');
        buf_truncate(&identity, 0);
        buf_add(&identity, user, user_len);
        if (host)
            buf_add(&identity, host, strcspn(host, host[1] == '[' ? "]" : ":;?> "));
    }
    return buf_take(&identity);
}
