#include "media/msrp/message_parts.h"

#include <string.h>

#include "sip/message.h"
#include "sip/mime_encoding.h"
#include "util/text.h"

#define UNKNOWN_TYPE "application/octet-stream"

/* What is past a limit is left whole, as one attachment. */
enum {
    NESTING_MAX = 8,
    PARTS_MAX = 100,
    CUT_BYTES_MAX = 3 /* of a character that a gap divides */
};

struct scope {
    struct message_parts *parts;
    const char *author;
    unsigned depth;
    bool is_cut;
};

static void add_entity(struct scope scope, const struct mime_entity *entity);

static struct message_part *add_part(struct scope scope, const char *type)
{
    struct message_part *part = MEM_PUSH(scope.parts->items, scope.parts->count);
    part->author = mem_copy(scope.author);
    part->type = mem_copy(*type ? type : UNKNOWN_TYPE);
    return part;
}

static void attach(struct message_part *part, struct span bytes)
{
    part->is_attachment = true;
    buf_add(&part->bytes, bytes.at, mime_len(bytes));
}

/* Removes the halves of characters at both ends, if that leaves UTF-8. Returns whether it does. */
static bool trim_to_utf8(struct span *bytes)
{
    const char *at = bytes->at;
    while (at < bytes->end && at - bytes->at < CUT_BYTES_MAX && (*at & 0xc0) == 0x80)
        at++;
    const char *end = at + text_utf8_span(at, (size_t)(bytes->end - at));
    if (bytes->end - end > CUT_BYTES_MAX || memchr(bytes->at, '\0', mime_len(*bytes)))
        return false;
    for (const char *rest = end; rest < bytes->end; rest++)
        if (!(*rest & 0x80))
            return false;
    *bytes = (struct span){at, end};
    return true;
}

/* Returns NULL if the bytes are not text. */
static char *words_of(struct scope scope, const struct mime_entity *entity, struct span bytes)
{
    char *content_type = mime_header(entity, "Content-Type");
    struct buf words = {0};
    if (scope.is_cut && mime_encoding_is_utf16(bytes, content_type))
        bytes.end -= mime_len(bytes) % 2;
    else if (scope.is_cut)
        trim_to_utf8(&bytes);
    bool is_text = mime_encoding_to_text(bytes, content_type, &words, NULL);
    /* A sender in C may include the NUL that ends its string. */
    while (words.len && !words.data[words.len - 1])
        buf_truncate(&words, words.len - 1);
    free(content_type);
    if (is_text && strlen(buf_text(&words)) == words.len)
        return buf_take(&words);
    buf_free(&words);
    return NULL;
}

static char *parameter_of(const struct mime_entity *entity, const char *header, const char *name)
{
    char *value = mime_header(entity, header), *found = NULL;
    const char *at = value ? strcasestr(value, name) : NULL;
    if (at) {
        at += strlen(name);
        bool is_quoted = *at == '"';
        char *whole = mem_copy_n(at + is_quoted, strcspn(at + is_quoted, is_quoted ? "\"" : ";"));
        text_scrub(whole);
        found = text_is_blank(whole) ? NULL : text_clip(text_trim(whole));
        free(whole);
    }
    free(value);
    return found;
}

static void add_leaf(struct scope scope, const struct mime_entity *entity, const char *type)
{
    struct buf decoded = {0};
    struct span bytes = mime_encoding_decode(entity, &decoded, NULL)
                            ? mime_span(buf_text(&decoded), decoded.len)
                            : entity->body;
    struct message_part *part = add_part(scope, type);
    if (!(part->name = parameter_of(entity, "Content-Disposition", "filename=")))
        part->name = parameter_of(entity, "Content-Type", "name=");
    if (mime_is_text(type) && !text_ends(type, "vcard"))
        part->words = words_of(scope, entity, bytes);
    if (!part->words || part->name)
        attach(part, bytes);
    buf_free(&decoded);
}

/* There are two blocks of headers, CPIM's and then the content's. Some senders join them. */
static void add_cpim(struct scope scope, struct span text)
{
    struct mime_entity content = mime_split_message(text, NULL);
    char *author = sip_sender(&content), *type = mime_type(&content);
    if (!*type)
        content = mime_split_part(author || mime_len(content.body) ? content.body : text, NULL);
    if (author && !strcasestr(author, "@anonymous.invalid")) {
        text_scrub(author);
        scope.author = author;
    }
    add_entity(scope, &content);
    free(author);
    free(type);
}

/* The line break before a boundary belongs to the boundary. */
static struct span without_line_break(struct span text)
{
    if (mime_len(text) && text.end[-1] == '\n')
        text.end -= mime_len(text) > 1 && text.end[-2] == '\r' ? 2 : 1;
    return text;
}

static bool add_multipart(struct scope scope, const struct mime_entity *entity, const char *type)
{
    struct mime_parts parts;
    if (!mime_parts_open(&parts, entity, NULL))
        return false;
    bool has_alternatives = text_same(type, "multipart/alternative"), has_words = false;
    for (struct span text;
         scope.parts->count < PARTS_MAX && mime_parts_next(&parts, &text, NULL);) {
        struct mime_entity part = mime_split_part(text, NULL);
        char *part_type = mime_type(&part);
        bool is_text = mime_is_text(part_type);
        if (text.end != entity->body.end)
            part.body = without_line_break(part.body);
        if (!(has_alternatives && has_words && is_text))
            add_entity(scope, &part);
        has_words |= is_text && mime_len(mime_trim(part.body));
        free(part_type);
    }
    if (!parts.done)
        attach(add_part(scope, UNKNOWN_TYPE), parts.rest);
    mime_parts_close(&parts);
    return true;
}

static bool is_notice(const char *type)
{
    return strstr(type, "iscomposing") || strstr(type, "imdn") || text_ends(type, "/smil");
}

static void add_entity(struct scope scope, const struct mime_entity *entity)
{
    char *type = mime_type(entity);
    bool may_nest = scope.depth++ < NESTING_MAX;
    if (may_nest && text_same(type, "message/cpim"))
        add_cpim(scope, entity->body);
    else if (may_nest && text_starts(type, "multipart/") && add_multipart(scope, entity, type))
        ;
    else if (mime_len(entity->body) && !is_notice(type))
        add_leaf(scope, entity, type);
    free(type);
}

/* Returns the ranges from `first` on with the gaps marked, or NULL if they are not all UTF-8. */
static char *words_after_gaps(const struct msrp_message *message, size_t first, const char *at)
{
    struct buf words = {0};
    for (size_t i = first; i < message->range_count; i++) {
        struct span bytes = mime_span(at, message->ranges[i].end - message->ranges[i].first);
        at = bytes.end;
        if (!trim_to_utf8(&bytes)) {
            buf_free(&words);
            return NULL;
        }
        buf_puts(&words, MESSAGE_PARTS_GAP);
        buf_add(&words, bytes.at, mime_len(bytes));
    }
    return buf_take(&words);
}

/* What follows a gap has no CPIM or part headers, so only its bytes show whether it is text. */
static void add_rest(struct scope scope, const struct msrp_message *message, size_t first,
                     const struct mime_entity *rest)
{
    char *type = mime_type(rest);
    bool is_wrapped = text_same(type, "message/cpim") || text_starts(type, "multipart/");
    scope.author = scope.parts->count ? scope.parts->items->author : NULL;
    struct message_part *part = add_part(scope, UNKNOWN_TYPE);
    if (is_wrapped || mime_is_text(type))
        part->words = words_after_gaps(message, first, rest->body.at);
    if (!part->words && mime_is_text(type))
        part->words = words_of(scope, rest, rest->body);
    if (!part->words)
        attach(part, rest->body);
    free(type);
}

struct message_parts message_parts_of(const struct msrp_message *message, const struct buf *content)
{
    struct message_parts parts = {0};
    struct scope scope = {&parts, .is_cut = !msrp_message_is_whole(message)};
    struct span headers = mime_span(buf_text(&message->head), message->head.len);
    bool has_start = message->ranges->first <= 1;
    struct span start =
        mime_span(content->data, has_start ? message->ranges->end - message->ranges->first : 0);
    struct span rest = {start.end, content->data + content->len};
    if (has_start)
        add_entity(scope, &(struct mime_entity){headers, start});
    if (mime_len(rest))
        add_rest(scope, message, has_start, &(struct mime_entity){headers, rest});
    return parts;
}

void message_parts_free(struct message_parts *parts)
{
    for (struct message_part *part = parts->items; parts->count; parts->count--, part++) {
        free(part->author);
        free(part->words);
        free(part->type);
        free(part->name);
        buf_free(&part->bytes);
    }
    free(parts->items);
    parts->items = NULL;
}
