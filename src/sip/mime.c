#include "sip/mime.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "util/text.h"

enum {
    TYPE_MAX_BYTES = 100
};

static bool is_one_of(char c, const char *set)
{
    return c && strchr(set, c);
}

struct span mime_span(const char *text, size_t len)
{
    return (struct span){text, text + len};
}

size_t mime_len(struct span span)
{
    return (size_t)(span.end - span.at);
}

struct span mime_trim(struct span span)
{
    while (span.at < span.end && is_one_of(*span.at, TEXT_SPACES))
        span.at++;
    while (span.at < span.end && is_one_of(span.end[-1], TEXT_SPACES))
        span.end--;
    return span;
}

struct span mime_take_line(struct span *rest)
{
    const char *feed = rest->at < rest->end ? memchr(rest->at, '\n', mime_len(*rest)) : NULL;
    struct span line = {rest->at, feed ? feed : rest->end};
    rest->at = feed ? feed + 1 : rest->end;
    if (line.at < line.end && line.end[-1] == '\r')
        line.end--;
    return line;
}

static bool is_blank(struct span span)
{
    return mime_len(mime_trim(span)) == 0;
}

bool mime_starts(struct span span, const char *start)
{
    return mime_len(span) >= strlen(start) && strncasecmp(span.at, start, strlen(start)) == 0;
}

bool mime_contains(struct span span, const char *part)
{
    return memmem(span.at, mime_len(span), part, strlen(part));
}

/* ALI text may start with a bracket too. */
bool mime_looks_like_xml(struct span text)
{
    return mime_starts(text, "<") &&
           (mime_contains(text, "<?xml") || mime_contains(text, "</") || mime_contains(text, "/>"));
}

/* HTML counts, and keeps its markup: rendering it would leave out some of what was sent. */
bool mime_is_text(const char *type)
{
    return !*type || (text_starts(type, "text") && !text_ends(type, "xml"));
}

static bool is_fold(struct span line)
{
    return line.at < line.end && is_one_of(*line.at, " \t") && !is_blank(line);
}

/* Empty if the line is no header. */
static struct span header_name(struct span line)
{
    const char *end = line.at;
    while (end < line.end && (isalnum((unsigned char)*end) || is_one_of(*end, "-._")))
        end++;
    const char *colon = end;
    while (colon < line.end && is_one_of(*colon, " \t"))
        colon++;
    return (struct span){line.at, colon < line.end && *colon == ':' ? end : line.at};
}

static bool is_named(struct span name, const char *wanted)
{
    static const char *const compact[][2] = {{"f", "From"},          {"t", "To"},
                                             {"i", "Call-ID"},       {"v", "Via"},
                                             {"c", "Content-Type"},  {"e", "Content-Encoding"},
                                             {"l", "Content-Length"}};
    for (size_t i = 0; mime_len(name) == 1 && i < COUNT_OF(compact); i++)
        if (mime_starts(name, compact[i][0]))
            return text_same(wanted, compact[i][1]);
    return mime_len(name) == strlen(wanted) && mime_starts(name, wanted);
}

static bool is_part_header(struct span name)
{
    return mime_starts(name, "Content-") || mime_starts(name, "X-") ||
           is_named(name, "MIME-Version");
}

/* A header that this file or message.c reads, and so must not be missed. */
static bool is_needed_header(struct span name)
{
    return is_part_header(name) || mime_len(name) == 1 || is_named(name, "From") ||
           is_named(name, "Call-ID") || is_named(name, "Call-Info") || is_named(name, "CSeq");
}

/* Whether an indented line clearly continues the previous header, and is not a body. */
static bool continues(struct span before, struct span line)
{
    return is_one_of(mime_trim(before).end[-1], ":;,") || mime_starts(mime_trim(line), ";");
}

/* The earliest and the latest place where the headers may end. */
struct header_ends {
    const char *sure;  /* after the last header that is known by name */
    const char *maybe; /* after all that then look like headers */
};

static struct header_ends find_header_ends(struct span text, bool is_part, struct strlist *notes)
{
    struct header_ends ends = {text.at, text.at};
    struct span before = {0};
    while (text.at < text.end) {
        struct span line = mime_take_line(&text);
        struct span name = header_name(line);
        bool folded = before.at && is_fold(line);
        if (is_blank(line) || mime_starts(line, "--") || mime_starts(line, "<"))
            break;
        if (is_part ? is_part_header(name) : is_needed_header(name)) {
            if (ends.maybe != line.at)
                strlist_note(notes, "a line among the headers is not a header");
            ends.sure = ends.maybe = text.at;
        } else if (ends.maybe == line.at && (folded || mime_len(name))) {
            if (folded && ends.sure == line.at && continues(before, line))
                ends.sure = text.at;
            ends.maybe = text.at;
        } else if (is_part) {
            break;
        }
        before = line;
    }
    return ends;
}

static struct mime_entity split(struct span text, bool is_part, struct strlist *notes)
{
    struct header_ends ends = find_header_ends(text, is_part, notes);
    struct mime_entity entity = {{text.at, ends.maybe}, {ends.maybe, text.end}};
    if (ends.sure != ends.maybe) {
        /* Lines that could be headers or message text count as text, unless the form is clear. */
        struct span after = entity.body;
        bool clear = is_blank(mime_take_line(&after)) && !is_blank(after);
        char *type = mime_type(&entity);
        bool holds_words = text_starts(type, "text/") || text_same(type, "message/cpim");
        if (is_part ? holds_words || !*type : holds_words && !clear)
            entity.headers.end = entity.body.at = ends.sure;
        free(type);
    }
    struct span after = entity.body;
    if (is_blank(mime_take_line(&after)))
        entity.body = after;
    else
        strlist_note(notes, "no blank line follows the headers of a %s",
                     is_part ? "MIME part" : "message");
    return entity;
}

struct mime_entity mime_split_message(struct span text, struct strlist *notes)
{
    return split(text, false, notes);
}

struct mime_entity mime_split_part(struct span text, struct strlist *notes)
{
    return split(text, true, notes);
}

static char *unfold(struct span line, struct span *rest)
{
    struct buf value = {0};
    for (;;) {
        line = mime_trim(line);
        buf_add(&value, line.at, mime_len(line));
        struct span after = *rest;
        line = mime_take_line(&after);
        if (!is_fold(line))
            return text_trim(buf_take(&value));
        buf_putc(&value, ' ');
        *rest = after;
    }
}

char *mime_next_header(struct span *headers, const char *name)
{
    while (headers->at < headers->end) {
        struct span line = mime_take_line(headers);
        if (!is_named(header_name(line), name))
            continue;
        while (*line.at++ != ':')
            continue;
        return unfold(line, headers);
    }
    return NULL;
}

char *mime_header(const struct mime_entity *entity, const char *name)
{
    struct span headers = entity->headers;
    return mime_next_header(&headers, name);
}

char *mime_type(const struct mime_entity *entity)
{
    char *type = mime_header(entity, "Content-Type");
    if (!type)
        return mem_copy_n("", 0);
    size_t len = 0;
    for (const char *at = type; len < TYPE_MAX_BYTES; at++) {
        if (isalnum((unsigned char)*at) || is_one_of(*at, "/+-._"))
            type[len++] = (char)tolower((unsigned char)*at);
        else if (*at != ' ' || !len || (type[len - 1] != '/' && at[1] != '/'))
            break;
    }
    type[len] = '\0';
    return type;
}

static char *named_boundary(const struct mime_entity *entity)
{
    char *type = mime_header(entity, "Content-Type");
    const char *at = type ? strcasestr(type, "boundary") : NULL;
    char *boundary = NULL;
    if (at && (at = strchr(at, '='))) {
        at += 1 + strspn(at + 1, " \t");
        bool quoted = *at == '"';
        boundary = text_trim(mem_copy_n(at + quoted, strcspn(at + quoted, quoted ? "\"" : ";")));
    }
    free(type);
    return boundary;
}

/* The boundary that the body's first line would have, if that is a boundary line. */
static char *boundary_from_body(struct span body)
{
    body = mime_trim(body);
    struct span line = mime_trim(mime_take_line(&body));
    return mime_starts(line, "--") ? mem_copy_n(line.at + 2, mime_len(line) - 2) : NULL;
}

/* Moves past the next boundary line and returns where it starts, or NULL if there is none. */
static const char *skip_to_next_part(struct mime_parts *parts)
{
    size_t len = strlen(parts->boundary);
    while (parts->rest.at < parts->rest.end) {
        const char *start = parts->rest.at;
        struct span line = mime_trim(mime_take_line(&parts->rest));
        if (mime_len(line) < 2 + len || !mime_starts(line, "--") ||
            memcmp(line.at + 2, parts->boundary, len) != 0)
            continue;
        line.at += 2 + len;
        parts->done = mime_len(line) == 2 && mime_starts(line, "--");
        if (parts->done || mime_len(line) == 0)
            return start;
    }
    return NULL;
}

static bool open_with(struct mime_parts *parts, char *boundary, struct span body)
{
    *parts = (struct mime_parts){.boundary = boundary, .rest = body};
    if (!text_is_blank(boundary) && skip_to_next_part(parts) && !parts->done)
        return true;
    mime_parts_close(parts);
    return false;
}

bool mime_parts_open(struct mime_parts *parts, const struct mime_entity *entity,
                     struct strlist *notes)
{
    if (open_with(parts, named_boundary(entity), entity->body))
        return true;
    strlist_note(notes, "a multipart body does not use a boundary that its Content-Type names");
    return open_with(parts, boundary_from_body(entity->body), entity->body);
}

bool mime_parts_next(struct mime_parts *parts, struct span *part, struct strlist *notes)
{
    if (parts->done)
        return false;
    part->at = parts->rest.at;
    part->end = skip_to_next_part(parts);
    if (part->end)
        return true;
    strlist_note(notes, "a multipart body lacks its final boundary");
    parts->done = true;
    part->end = parts->rest.end;
    return !is_blank(*part);
}

void mime_parts_close(struct mime_parts *parts)
{
    free(parts->boundary);
    *parts = (struct mime_parts){0};
}
