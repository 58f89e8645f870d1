#include "cfats/protocol/xml_scanner.h"

#include <ctype.h>
#include <string.h>

#include "cfats/protocol/field.h"
#include "util/text.h"

enum {
    PAST_THE_END = -1,
    NOT_ASCII = 0x80,
    LOOK_AHEAD_MAX = 512 /* characters */
};

static int character(const char *bytes, size_t len, bool wide, size_t index)
{
    size_t at = wide ? 2 * index : index;
    if (at >= len)
        return PAST_THE_END;
    return wide && at && bytes[at - 1] ? NOT_ASCII : (unsigned char)bytes[at];
}

static bool is_one_of(int c, const char *set)
{
    return c > 0 && strchr(set, c);
}

static size_t size_of(size_t characters, bool wide)
{
    return wide ? 2 * characters - 1 : characters;
}

enum cfats_match cfats_xml_scanner_match(const char *bytes, size_t len, bool wide, const char *text)
{
    for (size_t i = 0; text[i]; i++) {
        int c = character(bytes, len, wide, i);
        if (c != (unsigned char)text[i])
            return c == PAST_THE_END ? CFATS_NEED_MORE : CFATS_NO;
    }
    return CFATS_YES;
}

static enum cfats_markup_kind kind_of(int lead, const char *name, int after)
{
    bool spaced = is_one_of(after, TEXT_SPACES);
    if (after == PAST_THE_END)
        return MARKUP_NEED_MORE;
    if (!isalpha((unsigned char)name[0]) && name[0] != '_')
        return MARKUP_NONE;
    if (lead == '?' && (spaced || after == '?'))
        return text_same(name, "xml") ? MARKUP_DECLARATION : MARKUP_INSTRUCTION;
    if (lead == '!' && spaced && text_same(name, "DOCTYPE"))
        return MARKUP_DOCTYPE;
    if (lead == '!' && spaced)
        return text_same(name, "ENTITY") ? MARKUP_ENTITY : MARKUP_DTD;
    if (lead == '/' && (spaced || after == '>'))
        return MARKUP_END;
    return !lead && (spaced || is_one_of(after, "/>")) ? MARKUP_START : MARKUP_NONE;
}

static void read_named(struct cfats_markup *markup, const char *bytes, size_t len)
{
    int lead = character(bytes, len, markup->wide, 1);
    lead = is_one_of(lead, "/?!") ? lead : 0;
    size_t first = lead ? 2 : 1;
    size_t count = 0;
    int c = character(bytes, len, markup->wide, first);
    while (count + 1 < sizeof markup->name && (isalnum(c) || is_one_of(c, ":_-."))) {
        markup->name[count++] = (char)c;
        c = character(bytes, len, markup->wide, first + count);
    }
    markup->kind = kind_of(lead, markup->name, c);
    markup->size = markup->kind == MARKUP_NONE ? 1 : size_of(first + count, markup->wide);
}

struct cfats_markup cfats_xml_scanner_read(const char *bytes, size_t len)
{
    static const struct {
        const char *opener;
        enum cfats_markup_kind kind;
    } fixed[] = {{"<!--", MARKUP_COMMENT}, {"<![CDATA[", MARKUP_CDATA}};
    struct cfats_markup markup = {.kind = MARKUP_NEED_MORE, .wide = len > 1 && !bytes[1]};
    for (size_t i = 0; i < COUNT_OF(fixed); i++) {
        enum cfats_match match = cfats_xml_scanner_match(bytes, len, markup.wide, fixed[i].opener);
        if (match == CFATS_YES) {
            markup.kind = fixed[i].kind;
            markup.size = size_of(strlen(fixed[i].opener), markup.wide);
        }
        if (match != CFATS_NO)
            return markup;
    }
    read_named(&markup, bytes, len);
    return markup;
}

const char *cfats_xml_scanner_closer(enum cfats_markup_kind kind)
{
    if (kind == MARKUP_COMMENT)
        return "-->";
    if (kind == MARKUP_CDATA)
        return "]]>";
    return kind == MARKUP_INSTRUCTION ? "?>" : NULL;
}

/* Whether this tag is followed by more markup that is not an end tag. */
static enum cfats_match opens_more(const char *bytes, size_t len, bool wide)
{
    bool in_tag = true;
    for (size_t i = 1; i < LOOK_AHEAD_MAX; i++) {
        int c = character(bytes, len, wide, i);
        int next = c == '<' ? character(bytes, len, wide, i + 1) : 0;
        if (c == PAST_THE_END || next == PAST_THE_END)
            return CFATS_NEED_MORE;
        if (c == '<')
            return next == '/' ? CFATS_NO : CFATS_YES;
        if (!in_tag && !is_one_of(c, TEXT_SPACES))
            return CFATS_NO;
        in_tag &= c != '>';
    }
    return CFATS_YES;
}

static enum cfats_match is_doctype_of_message(const char *bytes, size_t len, bool wide)
{
    char name[CFATS_NAME_BYTES] = {0};
    size_t count = 0;
    for (size_t i = strlen("<!DOCTYPE"); i < sizeof name; i++) {
        int c = character(bytes, len, wide, i);
        if (c == PAST_THE_END)
            return CFATS_NEED_MORE;
        if (isalnum(c) || c == ':')
            name[count++] = (char)c;
        else if (count || !is_one_of(c, TEXT_SPACES))
            break;
    }
    return cfats_type_find(name) ? CFATS_YES : CFATS_NO;
}

enum cfats_match cfats_xml_scanner_interrupts(const struct cfats_markup *markup, const char *bytes,
                                              size_t len)
{
    if (markup->kind == MARKUP_NEED_MORE)
        return CFATS_NEED_MORE;
    if (markup->kind == MARKUP_DOCTYPE)
        return is_doctype_of_message(bytes, len, markup->wide);
    bool is_root = markup->kind == MARKUP_START && cfats_type_find(markup->name);
    return is_root || markup->kind == MARKUP_DECLARATION ? opens_more(bytes, len, markup->wide)
                                                         : CFATS_NO;
}
