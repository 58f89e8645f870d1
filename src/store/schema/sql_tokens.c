#include "store/schema/sql_tokens.h"

#include <ctype.h>
#include <string.h>

#include "util/text.h"

static bool is_word_byte(char byte)
{
    return isalnum((unsigned char)byte) || byte == '_' || (unsigned char)byte > 127;
}

static const char *skip_block_comment(const char *at)
{
    int depth = 0;
    do {
        int step = text_starts(at, "/*") ? 1 : text_starts(at, "*/") ? -1 : 0;
        depth += step;
        at += step ? 2 : 1;
    } while (depth && *at);
    return at;
}

static const char *skip_spaces_and_comments(const char *at)
{
    for (;;) {
        at += strspn(at, TEXT_SPACES);
        if (text_starts(at, "--"))
            at += strcspn(at, "\n");
        else if (text_starts(at, "/*"))
            at = skip_block_comment(at);
        else
            return at;
    }
}

/* Each of the next three adds a token's value, and returns its end. */
static const char *read_quoted(const char *at, bool has_escapes, struct buf *value)
{
    char quote = *at++;
    for (; *at; at++) {
        if (*at == quote && *++at != quote)
            break;
        if (has_escapes && *at == '\\' && at[1])
            buf_putc(value, *at++);
        buf_putc(value, *at);
    }
    return at;
}

static const char *read_dollar_quoted(const char *at, size_t tag_len, struct buf *value)
{
    const char *body = at + tag_len;
    size_t rest = strlen(body);
    const char *end = memmem(body, rest, at, tag_len);
    buf_add(value, body, end ? (size_t)(end - body) : rest);
    return end ? end + tag_len : body + rest;
}

static const char *read_plain(const char *at, struct buf *value)
{
    const char *end = at + 1;
    bool is_number = isdigit((unsigned char)*at);
    while (is_word_byte(*at) && (is_word_byte(*end) || *end == (is_number ? '.' : '$')))
        end++;
    buf_add(value, at, (size_t)(end - at));
    text_lower(value->data);
    return end;
}

/* The length of the $tag$ that starts here, or 0. */
static size_t dollar_tag_len(const char *at)
{
    size_t len = 1;
    if (*at != '$' || isdigit((unsigned char)at[1]))
        return 0;
    while (is_word_byte(at[len]))
        len++;
    return at[len] == '$' ? len + 1 : 0;
}

static struct sql_token read_token(const char *at)
{
    struct sql_token token = {.start = at, .is_quoted = true};
    struct buf value = {0};
    size_t tag_len = dollar_tag_len(at);
    if (*at == '\'' || *at == '"') {
        token.end = read_quoted(at, false, &value);
    } else if (text_starts(at, "e'")) {
        token.end = read_quoted(at + 1, true, &value);
    } else if (tag_len) {
        token.end = read_dollar_quoted(at, tag_len, &value);
    } else {
        token.end = read_plain(at, &value);
        token.is_quoted = false;
    }
    token.value = buf_take(&value);
    return token;
}

struct sql_tokens sql_tokenize(const char *text)
{
    struct sql_tokens tokens = {0};
    while (*(text = skip_spaces_and_comments(text))) {
        struct sql_token token = read_token(text);
        *MEM_PUSH(tokens.items, tokens.count) = token;
        text = token.end;
    }
    return tokens;
}

void sql_tokens_free(struct sql_tokens *tokens)
{
    for (size_t i = 0; i < tokens->count; i++)
        free(tokens->items[i].value);
    free(tokens->items);
}

struct sql_span sql_all(const struct sql_tokens *tokens)
{
    return (struct sql_span){tokens->items, tokens->items ? tokens->items + tokens->count : NULL};
}

bool sql_is_empty(struct sql_span span)
{
    return span.at == span.end;
}

static bool starts_with_first(struct sql_span span, const char *words)
{
    size_t len = strcspn(words, " ");
    return !sql_is_empty(span) && !span.at->is_quoted && strncmp(span.at->value, words, len) == 0 &&
           !span.at->value[len];
}

static const char *next_word(const char *words)
{
    words += strcspn(words, " ");
    return words + (*words == ' ');
}

bool sql_starts_with_any(struct sql_span span, const char *words)
{
    for (; *words; words = next_word(words))
        if (starts_with_first(span, words))
            return true;
    return false;
}

bool sql_take(struct sql_span *span, const char *words)
{
    struct sql_span rest = *span;
    for (; *words; words = next_word(words), rest.at++)
        if (!starts_with_first(rest, words))
            return false;
    *span = rest;
    return true;
}

const char *sql_take_value(struct sql_span *span)
{
    return sql_is_empty(*span) ? "" : span->at++->value;
}

struct sql_span sql_take_until(struct sql_span *span, const char *words)
{
    const struct sql_token *start = span->at;
    for (int depth = 0; !sql_is_empty(*span); span->at++) {
        if (depth == 0 && sql_starts_with_any(*span, words))
            break;
        depth += sql_starts_with_any(*span, "( [") - sql_starts_with_any(*span, ") ]");
        if (depth < 0)
            break;
    }
    return (struct sql_span){start, span->at};
}

struct sql_span sql_take_item(struct sql_span *span)
{
    struct sql_span item = sql_take_until(span, ",");
    (void)sql_take_value(span);
    return item;
}

struct sql_span sql_take_group(struct sql_span *span)
{
    if (!sql_take(span, "("))
        return (struct sql_span){0};
    struct sql_span inner = sql_take_until(span, "");
    (void)sql_take_value(span);
    return inner;
}

void sql_add_text(struct buf *out, struct sql_span span)
{
    if (!sql_is_empty(span))
        buf_add(out, span.at->start, (size_t)(span.end[-1].end - span.at->start));
}

void sql_add_values(struct buf *out, struct sql_span span)
{
    while (!sql_is_empty(span))
        buf_printf(out, " %s", sql_take_value(&span));
}
