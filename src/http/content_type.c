#include "http/content_type.h"

#include <ctype.h>
#include <string.h>

#include "util/text.h"

enum {
    VALUE_MAX_BYTES = 256
};

/* Takes ownership of `value`, and returns it if it is short, printable and free of `forbidden`. */
static char *if_fit(char *value, const char *forbidden)
{
    size_t len = 0;
    while (value && isprint((unsigned char)value[len]) && !strchr(forbidden, value[len]))
        len++;
    if (len && len <= VALUE_MAX_BYTES && !value[len])
        return value;
    free(value);
    return NULL;
}

/* Reads a value, which may be quoted, and moves `*at` to the semicolon or the end after it. */
static char *take_value(const char **at)
{
    struct buf value = {0};
    for (bool is_quoted = false; **at && (is_quoted || **at != ';'); ++*at) {
        if (**at == '"') {
            is_quoted = !is_quoted;
            continue;
        }
        *at += is_quoted && **at == '\\' && (*at)[1];
        buf_putc(&value, **at);
    }
    return text_trim(buf_take(&value));
}

static char *multipart_parameter(const char *type, const char *wanted)
{
    for (const char *at = text_starts(type, "multipart/") ? strchr(type, ';') : NULL; at && *at;) {
        size_t len = strcspn(++at, "=;");
        char *name = text_trim(mem_copy_n(at, len));
        bool is_wanted = text_same(name, wanted);
        free(name);
        at += len + (at[len] == '=');
        char *value = take_value(&at);
        if (is_wanted)
            return value;
        free(value);
    }
    return NULL;
}

char *content_type_start(const char *type)
{
    return if_fit(multipart_parameter(type, "start"), "");
}

char *content_type_boundary(const char *type, const struct buf *body)
{
    char *named = if_fit(multipart_parameter(type, "boundary"), "<>");
    if (named && memmem(buf_text(body), body->len, named, strlen(named)))
        return named;
    free(named);
    const char *line = buf_text(body) + strspn(buf_text(body), TEXT_SPACES);
    if (!text_starts(line, "--"))
        return NULL;
    return if_fit(text_trim(mem_copy_n(line + 2, strcspn(line + 2, "\r\n"))), "<>");
}
