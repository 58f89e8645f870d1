#include "event/keywords/chinese_variants.h"

#include <opencc.h>
#include <pthread.h>
#include <string.h>
#include <unistr.h>

#include "util/log.h"

enum {
    CHARACTER_BYTES_MAX = 4
};

struct simplification {
    uint32_t from, to;
};

static const uint32_t han_ranges[][2] = {{0x3400, 0x9fff}, {0x20000, 0x323af}};

static struct simplification *table;
static size_t table_count;

static void add_simplification(uint32_t from, uint32_t to)
{
    if (from != to)
        *MEM_PUSH(table, table_count) = (struct simplification){from, to};
}

/* Alone, so that the result does not depend on its neighbours, which a query may lack. */
static void convert_character(opencc_t converter, uint32_t character)
{
    uint8_t bytes[CHARACTER_BYTES_MAX + 1] = {0};
    int len = u8_uctomb(bytes, character, CHARACTER_BYTES_MAX);
    char *converted = opencc_convert_utf8(converter, (char *)bytes, (size_t)len);
    uint32_t simplified;
    if (converted && u8_strmbtouc(&simplified, (uint8_t *)converted) == (int)strlen(converted))
        add_simplification(character, simplified);
    opencc_convert_utf8_free(converted);
}

static void load_conversion(const char *path)
{
    opencc_t converter = opencc_open(path);
    if ((intptr_t)converter == -1) {
        log_error("simplified and traditional Chinese will not match in a search: %s",
                  opencc_error());
        return;
    }
    for (size_t i = 0; i < COUNT_OF(han_ranges); i++)
        for (uint32_t character = han_ranges[i][0]; character <= han_ranges[i][1]; character++)
            convert_character(converter, character);
    opencc_close(converter);
}

static void load_table(void)
{
    load_conversion(OPENCC_FOLDER "hk2s.json");
    load_conversion(OPENCC_FOLDER "tw2s.json");
    /* Hong Kong addresses have these for "estate" and "shop", and OpenCC does not. */
    add_simplification(0x90a8, 0x6751);
    add_simplification(0x8216, 0x94fa);
}

static bool is_han(uint32_t character)
{
    for (size_t i = 0; i < COUNT_OF(han_ranges); i++)
        if (character >= han_ranges[i][0] && character <= han_ranges[i][1])
            return true;
    return false;
}

static void add_form(struct strlist *forms, uint32_t character)
{
    uint8_t bytes[CHARACTER_BYTES_MAX + 1] = {0};
    if (u8_uctomb(bytes, character, CHARACTER_BYTES_MAX) > 0 && !strlist_has(forms, (char *)bytes))
        strlist_add(forms, (char *)bytes);
}

static void add_with_traditional(struct strlist *forms, uint32_t simplified)
{
    add_form(forms, simplified);
    for (size_t i = 0; i < table_count; i++)
        if (table[i].to == simplified)
            add_form(forms, table[i].from);
}

void chinese_variants_add(struct strlist *forms, const char *at, size_t len)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    uint32_t character;
    u8_mbtouc(&character, (const uint8_t *)at, len);
    add_form(forms, character);
    if (!is_han(character))
        return;
    pthread_once(&once, load_table);
    add_with_traditional(forms, character);
    for (size_t i = 0; i < table_count; i++)
        if (table[i].from == character)
            add_with_traditional(forms, table[i].to);
}
