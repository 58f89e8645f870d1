#include "util/charset.h"

#include <errno.h>
#include <iconv.h>
#include <string.h>

#include "util/text.h"

/* No slash: iconv would read "//IGNORE" as permission to drop characters. */
#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_.:"

enum {
    NAME_MAX_BYTES = 40,
    DECLARATION_MAX_BYTES = 200
};

/* The name after the equals sign that `at` leads up to. */
static char *name_after_equals(const char *at)
{
    at += strspn(at, TEXT_SPACES);
    if (*at != '=')
        return NULL;
    at += 1 + strspn(at + 1, TEXT_SPACES "\"'");
    size_t len = strspn(at, NAME_CHARACTERS);
    return len && len <= NAME_MAX_BYTES ? mem_copy_n(at, len) : NULL;
}

/* The next semicolon that is not in a quoted value, or NULL. */
static const char *next_parameter(const char *at)
{
    for (bool quoted = false; *at; at++) {
        if (*at == ';' && !quoted)
            return at;
        if (*at == '"')
            quoted = !quoted;
        else if (*at == '\\' && quoted && at[1])
            at++;
    }
    return NULL;
}

char *charset_of_content_type(const char *content_type)
{
    for (const char *at = content_type; at && (at = next_parameter(at));) {
        at += 1 + strspn(at + 1, TEXT_SPACES);
        char *name = text_starts(at, "charset") ? name_after_equals(at + strlen("charset")) : NULL;
        if (name)
            return name;
    }
    return NULL;
}

static char *declared_encoding(const char *bytes, size_t len)
{
    while (len && *bytes && strchr(TEXT_SPACES, *bytes)) {
        bytes++;
        len--;
    }
    char *head = mem_copy_n(bytes, len < DECLARATION_MAX_BYTES ? len : DECLARATION_MAX_BYTES);
    head[strcspn(head, ">")] = '\0';
    const char *word = text_starts(head, "<?xml") ? strstr(head, "encoding") : NULL;
    char *name = word ? name_after_equals(word + strlen("encoding")) : NULL;
    free(head);
    return name;
}

const char *charset_detect(const char *bytes, size_t len, size_t *mark_len)
{
    static const struct {
        const char *mark, *name;
        size_t len;
    } marks[] = {
        {"\xff\xfe\0\0", "UTF-32LE", 4}, {"\0\0\xfe\xff", "UTF-32BE", 4},
        {"\xef\xbb\xbf", "UTF-8", 3},    {"\xff\xfe", "UTF-16LE", 2},
        {"\xfe\xff", "UTF-16BE", 2},
    };
    for (size_t i = 0; i < COUNT_OF(marks); i++) {
        if (len >= marks[i].len && memcmp(bytes, marks[i].mark, marks[i].len) == 0) {
            *mark_len = marks[i].len;
            return marks[i].name;
        }
    }
    *mark_len = 0;
    if (len >= 4 && bytes[0] && !bytes[1] && bytes[2] && !bytes[3])
        return "UTF-16LE";
    if (len >= 4 && !bytes[0] && bytes[1] && !bytes[2] && bytes[3])
        return "UTF-16BE";
    if (len >= 4 && memcmp(bytes, "<\0\0\0", 4) == 0)
        return "UTF-32LE";
    if (len >= 4 && memcmp(bytes, "\0\0\0<", 4) == 0)
        return "UTF-32BE";
    return NULL;
}

/* Senders name the base character set and then use its usual extensions. */
static const char *superset_of(const char *name)
{
    static const char *const supersets[][2] = {
        {"Big5", "BIG5-HKSCS"}, {"GB2312", "GB18030"}, {"GBK", "GB18030"},
        {"Shift_JIS", "CP932"}, {"EUC-KR", "CP949"},   {"US-ASCII", "UTF-8"},
    };
    for (size_t i = 0; i < COUNT_OF(supersets); i++)
        if (text_same(name, supersets[i][0]))
            return supersets[i][1];
    return NULL;
}

static bool convert_with_iconv(const char *bytes, size_t len, const char *name, struct buf *out,
                               struct error *err)
{
    iconv_t converter = iconv_open("UTF-8", name);
    if ((intptr_t)converter == -1)
        return FAIL(err, "the encoding \"%.40s\" is not known", name);
    size_t start = out->len;
    char *in = (char *)bytes;
    size_t in_left = len;
    bool ok = true;
    /* The last round has no input: it releases a letter held back for a possible accent. */
    for (bool last = false; ok && !last;) {
        char chunk[4096];
        char *to = chunk;
        size_t room = sizeof chunk;
        last = in_left == 0;
        size_t result = iconv(converter, last ? NULL : &in, &in_left, &to, &room);
        ok = result != (size_t)-1 || errno == E2BIG;
        buf_add(out, chunk, sizeof chunk - room);
    }
    iconv_close(converter);
    /* iconv lets numbers past U+10FFFF through, in forms that are not UTF-8. */
    size_t made = out->len - start;
    if (ok && text_utf8_span(out->data + start, made) == made)
        return true;
    buf_truncate(out, start);
    if (ok)
        return FAIL(err, "the text is not valid %s", name);
    return FAIL(err, "byte %zu is not valid %s", len - in_left + 1, name);
}

static bool convert(const char *bytes, size_t len, const char *name, struct buf *out,
                    struct error *err)
{
    if (!text_same(name, "UTF-8")) {
        const char *wider = superset_of(name);
        return convert_with_iconv(bytes, len, name, out, err) ||
               (wider && convert_with_iconv(bytes, len, wider, out, err));
    }
    size_t valid = text_utf8_span(bytes, len);
    if (valid < len)
        return FAIL(err, "byte %zu is not valid UTF-8; save the text as UTF-8 or name its encoding",
                    valid + 1);
    buf_add(out, bytes, len);
    return true;
}

/* Bytes that show no sign of UTF-16 are UTF-8 whatever kind of Unicode they are called. */
static bool names_unicode(const char *name)
{
    return (text_starts(name, "UTF") && !text_ends(name, "7")) || text_starts(name, "UCS") ||
           text_same(name, "Unicode");
}

static bool same_encoding(const char *used, const char *named)
{
    return text_same(used, !named || text_same(named, "UTF8") ? "UTF-8" : named);
}

static bool decode_by_name(const char *bytes, size_t len, struct charset_hints hints,
                           const char *declared, struct buf *out, struct strlist *notes,
                           struct error *err)
{
    const char *named = hints.label ? hints.label : declared;
    bool unicode = !named || names_unicode(hints.label) || names_unicode(declared);
    const char *candidates[] = {
        unicode ? "UTF-8" : NULL,
        names_unicode(hints.label) ? NULL : hints.label,
        names_unicode(declared) ? NULL : declared,
        !unicode && hints.fallback ? "UTF-8" : NULL,
        hints.fallback,
    };
    struct error later;
    for (size_t i = 0; i < COUNT_OF(candidates); i++) {
        if (!candidates[i])
            continue;
        if (convert(bytes, len, candidates[i], out, err)) {
            if (!same_encoding(candidates[i], named))
                strlist_note(notes, "the text was read as %s, not %.40s", candidates[i],
                             named ? named : "UTF-8");
            return true;
        }
        err = &later; /* the first choice's failure is the one to report */
    }
    return false;
}

bool charset_decode(const char *bytes, size_t len, struct charset_hints hints, struct buf *out,
                    struct strlist *notes, struct error *err)
{
    if (len == 0)
        return true;
    size_t mark_len;
    const char *detected = charset_detect(bytes, len, &mark_len);
    if (detected)
        return convert(bytes + mark_len, len - mark_len, detected, out, err);
    char *declared = declared_encoding(bytes, len);
    bool ok = decode_by_name(bytes, len, hints, declared, out, notes, err);
    free(declared);
    return ok;
}

char *charset_decode_pasted(const struct buf *bytes)
{
    struct buf text = {0};
    struct error unused;
    if (!charset_decode(bytes->data, bytes->len, (struct charset_hints){.fallback = "ISO-8859-1"},
                        &text, NULL, &unused))
        buf_truncate(&text, 0);
    buf_putc(&text, '\n');
    /* In place, so that a private key is left in no other memory. */
    size_t len = 0;
    for (char *line = text.data, *end; *(end = line + strcspn(line, "\r\n")); line = end + 1) {
        *end = '\0';
        line += strspn(line, "> \t");
        size_t size = strlen(text_trim(line));
        memmove(text.data + len, line, size);
        len += size;
        if (size)
            text.data[len++] = '\n';
    }
    explicit_bzero(text.data + len, text.len - len);
    return buf_take(&text);
}
