#include "geo/civic.h"

#include <ctype.h>
#include <string.h>

#include "util/text.h"

struct slot {
    const char *name;
    bool joins;          /* it follows the slot before with a space, and not with a comma */
    const char *label;   /* goes before a value that does not start with a word of its own */
    const char *repeats; /* a slot that may hold the same words */
};

static const struct slot slots[] = {
    {.name = "NAM"},
    {.name = "LOC"},
    {.name = "SEAT"},
    {.name = "ROW", .joins = true, .label = "row"},
    {.name = "SECTION", .joins = true, .label = "section"},
    {.name = "ROOM", .joins = true},
    {.name = "UNIT", .joins = true},
    {.name = "UNIT_PRETYPE", .joins = true, .repeats = "UNIT"},
    {.name = "UNIT_VALUE", .joins = true, .repeats = "UNIT"},
    {.name = "FLR", .label = "floor"},
    {.name = "WING", .label = "wing"},
    {.name = "BLD"},
    {.name = "SUBSITE"},
    {.name = "SITE"},
    {.name = "LMKP", .repeats = "LMK"},
    {.name = "LMK"},
    {.name = "HNP", .repeats = "HNC"},
    {.name = "HNO", .joins = true, .repeats = "HNC"},
    {.name = "HNS", .joins = true, .repeats = "HNC"},
    {.name = "HNC", .joins = true},
    {.name = "PRM", .joins = true},
    {.name = "PRD", .joins = true},
    {.name = "STP", .joins = true},
    {.name = "STPS", .joins = true},
    {.name = "RD", .joins = true},
    {.name = "A6", .joins = true},
    {.name = "STS", .joins = true},
    {.name = "POD", .joins = true},
    {.name = "POM", .joins = true},
    {.name = "DT", .joins = true},
    {.name = "RDSEC"},
    {.name = "RDBR", .joins = true},
    {.name = "RDSUBBR", .joins = true},
    {.name = "MP", .label = "milepost"},
    {.name = "PN", .label = "pole"},
    {.name = "POBOX", .label = "PO box"},
    {.name = "A5"},
    {.name = "A4"},
    {.name = "A3"},
    {.name = "PCN"},
    {.name = "A2"},
    {.name = "A1"},
    {.name = "PC", .joins = true},
    {.name = "PCE", .joins = true},
    {.name = "country"},
};

enum {
    SLOT_COUNT = COUNT_OF(slots)
};

/* SLOT_COUNT if the name has no slot. */
static size_t slot_of(const char *name)
{
    size_t i = 0;
    while (i < SLOT_COUNT && !text_same(slots[i].name, name))
        i++;
    return i;
}

/* Such as "Mile 112" or "North Wing", but not "112", "B" or "Ground". */
static bool names_itself(const char *value)
{
    return isalpha((unsigned char)value[0]) && isalpha((unsigned char)value[1]) &&
           strchr(value, ' ');
}

static bool has_words(const char *text, const char *words)
{
    const char *at = strstr(text, words);
    return at && (at == text || at[-1] == ' ') && strchr(" ", at[strlen(words)]);
}

static void add_slots(struct buf *line, const struct buf *values)
{
    bool is_joined = false;
    for (size_t i = 0; i < SLOT_COUNT; i++) {
        const struct slot *slot = &slots[i];
        const char *value = values[i].data;
        is_joined &= slot->joins;
        if (!value ||
            (slot->repeats && has_words(buf_text(&values[slot_of(slot->repeats)]), value)))
            continue;
        if (line->len)
            buf_puts(line, is_joined ? " " : ", ");
        /* A floor always has its label, so that a search for that word finds every floor. */
        if (slot->label && (text_same(slot->name, "FLR") || !names_itself(value)))
            buf_printf(line, "%s ", slot->label);
        buf_puts(line, value);
        is_joined = true;
    }
}

static const char *label_of_other(const char *name)
{
    if (text_same(name, "PLC"))
        return "place type";
    return text_same(name, "ADDCODE") ? "code" : name;
}

char *civic_line(const struct civic_part *parts, size_t count)
{
    struct buf values[SLOT_COUNT] = {0};
    struct buf others = {0};
    struct buf line = {0};
    for (size_t i = 0; i < count; i++) {
        if (text_is_blank(parts[i].value))
            continue;
        size_t slot = slot_of(parts[i].name);
        if (slot < SLOT_COUNT)
            buf_printf(&values[slot], "%s%s", values[slot].len ? " " : "", parts[i].value);
        else
            buf_printf(&others, "%s%s: %s", others.len ? ", " : "", label_of_other(parts[i].name),
                       parts[i].value);
    }
    add_slots(&line, values);
    if (others.len)
        buf_printf(&line, line.len ? " (%s)" : "%s", others.data);
    for (size_t i = 0; i < SLOT_COUNT; i++)
        buf_free(&values[i]);
    buf_free(&others);
    return line.data;
}

char *civic_line_of_element(const xmlNode *address)
{
    struct civic_part *parts = NULL;
    size_t count = 0;
    for (const xmlNode *at = xml_next(address, address, true); at;) {
        /* An extension may group its parts under an element of its own. */
        bool is_whole = slot_of(xml_name(at)) < SLOT_COUNT;
        *MEM_PUSH(parts, count) =
            (struct civic_part){xml_name(at), is_whole ? xml_value(at) : xml_own_value(at)};
        at = xml_next(address, at, !is_whole && !xml_is(at, "civicAddress"));
    }
    char *line = civic_line(parts, count);
    for (size_t i = 0; i < count; i++)
        free(parts[i].value);
    free(parts);
    return line;
}
