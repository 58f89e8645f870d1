#include "util/charset.h"

#include <ctype.h>
#include <errno.h>
#include <iconv.h>
#include <string.h>

#include "util/text.h"

/* No slash: iconv would read "//IGNORE" as permission to drop characters. */
#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_.:"

#define WINDOWS_1252 "Windows-1252"

/* Two readings that iconv lacks, and that never fail. They are recognised by their addresses. */
static const char lenient_1252[] = WINDOWS_1252;
static const char mixed_utf8[] = "UTF-8 mixed with " WINDOWS_1252;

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
        {"Shift_JIS", "CP932"}, {"EUC-KR", "CP949"},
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

uint32_t charset_windows_1252(uint8_t byte)
{
    static const uint16_t from_0x80[] = {
        0x20ac, 0x81,   0x201a, 0x192,  0x201e, 0x2026, 0x2020, 0x2021, 0x2c6,  0x2030, 0x160,
        0x2039, 0x152,  0x8d,   0x17d,  0x8f,   0x90,   0x2018, 0x2019, 0x201c, 0x201d, 0x2022,
        0x2013, 0x2014, 0x2dc,  0x2122, 0x161,  0x203a, 0x153,  0x9d,   0x17e,  0x178};
    return (byte & 0xe0) == 0x80 ? from_0x80[byte - 0x80] : byte;
}

static void convert_western(const char *bytes, size_t len, bool keeps_utf8, struct buf *out)
{
    for (size_t at = 0; at < len; at++) {
        size_t valid = keeps_utf8 ? text_utf8_span(bytes + at, len - at) : 0;
        buf_add(out, bytes + at, valid);
        at += valid;
        if (at < len)
            text_add_character(out, charset_windows_1252((uint8_t)bytes[at]));
    }
}

static bool convert(const char *bytes, size_t len, const char *name, struct buf *out,
                    struct error *err)
{
    if (name == lenient_1252 || name == mixed_utf8) {
        convert_western(bytes, len, name == mixed_utf8, out);
        return true;
    }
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

static bool is_among(const char *name, const char *const *names)
{
    while (*names && !text_same(name, *names))
        names++;
    return *names != NULL;
}

static bool names_ascii(const char *name)
{
    return is_among(name, (const char *[]){"US-ASCII", "ASCII", "ANSI_X3.4-1968", NULL});
}

static bool names_latin1(const char *name)
{
    return is_among(name, (const char *[]){"ISO-8859-1", "ISO8859-1", "ISO_8859-1", "ISO8859_1",
                                           "ISO88591", "8859_1", "latin1", "l1", NULL});
}

/*
 * An accented last letter of a word, with a no-break space or closing punctuation after it, is also
 * valid UTF-8. It would be a letter of another script there, such as U+0260 for the end of
 * "BLESSÉ".
 */
static bool is_end_of_latin_word(const unsigned char *at)
{
    bool is_used_in_latin = at[0] < 0xc7 || at[0] == 0xca || at[0] == 0xcc;
    return isalpha(at[-1]) && at[0] < 0xe0 && !is_used_in_latin &&
           strchr("\x85\x92\x93\x94\xa0\xab\xbb", at[1]);
}

/* Whether the bytes are valid UTF-8, and are unlikely to be so by chance. */
static bool shows_utf8(const char *bytes, size_t len)
{
    const unsigned char *text = (const unsigned char *)bytes;
    if (text_utf8_span(bytes, len) < len)
        return false;
    for (size_t i = 0; i < len; i++)
        if (text[i] >= 0xc0 && (i == 0 || !is_end_of_latin_word(text + i)))
            return true;
    return false;
}

/* UTF-8 that was cut inside a character, or that has a few bytes from another source. */
static bool is_mostly_utf8(const char *bytes, size_t len)
{
    size_t characters = 0;
    size_t strays = 0;
    for (size_t at = 0, size; at < len; at += size ? size : 1) {
        uint32_t unused;
        size = text_next(bytes + at, len - at, &unused);
        strays += size == 0;
        characters += size > 1 && at && !is_end_of_latin_word((const unsigned char *)bytes + at);
    }
    return characters > strays;
}

/* Latin-1 has only control codes where Windows-1252 has its quotation marks and euro sign. */
static bool shows_windows_1252(const char *bytes, size_t len)
{
    for (size_t i = 0; i < len; i++)
        if (((unsigned char)bytes[i] & 0xe0) == 0x80)
            return true;
    return false;
}

/*
 * Many HTTP libraries name Latin-1 or ASCII by default, whatever they send. Returns the encoding
 * that the bytes show in that case, or NULL.
 */
static const char *true_encoding(const char *bytes, size_t len, const char *named)
{
    bool is_western = names_latin1(named) || names_ascii(named) || text_same(named, WINDOWS_1252) ||
                      text_same(named, "cp1252");
    if (is_western && shows_utf8(bytes, len))
        return "UTF-8";
    if (is_western && is_mostly_utf8(bytes, len))
        return mixed_utf8;
    return names_latin1(named) && shows_windows_1252(bytes, len) ? lenient_1252 : NULL;
}

static bool decode_by_name(const char *bytes, size_t len, struct charset_hints hints,
                           const char *declared, struct buf *out, struct strlist *notes,
                           struct error *err)
{
    const char *named = hints.label ? hints.label : declared;
    bool unicode = !named || names_unicode(hints.label) || names_unicode(declared);
    const char *candidates[] = {
        unicode ? "UTF-8" : NULL,
        true_encoding(bytes, len, named),
        names_unicode(hints.label) ? NULL : hints.label,
        hints.label ? true_encoding(bytes, len, declared) : NULL,
        names_unicode(declared) ? NULL : declared,
        !unicode && hints.fallback ? "UTF-8" : NULL,
        names_latin1(hints.fallback) ? true_encoding(bytes, len, hints.fallback) : NULL,
        hints.fallback,
        names_ascii(named) ? WINDOWS_1252 : NULL,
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
    if (detected && names_latin1(hints.label))
        strlist_note(notes, "the text was read as %s, not %.40s", detected, hints.label);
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
