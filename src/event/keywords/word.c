#include "event/keywords/word.h"

#include <string.h>
#include <unicase.h>
#include <unictype.h>
#include <uninorm.h>
#include <unistr.h>

#include "util/text.h"

enum {
    WORD_BYTES_MAX = 48,
    COMPOUND_BYTES_MAX = 128,
    PREFIX_BYTES_MIN = 3,
    PREFIX_DIGITS_MIN = 7,
};

static bool is_accent(uint32_t character)
{
    return character >= 0x300 && character <= 0x36f;
}

/* Maps the digits and dashes of every script to ASCII. Drops accents and formatting characters. */
static void add_folded(struct buf *out, uint32_t character)
{
    uint8_t bytes[6];
    int digit = uc_decimal_value(character);
    if (digit >= 0)
        buf_putc(out, (char)('0' + digit));
    else if (uc_is_property_dash(character))
        buf_putc(out, '-');
    else if (!is_accent(character) && !uc_is_property_default_ignorable_code_point(character))
        buf_add(out, bytes, (size_t)u8_uctomb(bytes, character, sizeof bytes));
}

static char *fold(const char *text, size_t len)
{
    struct buf plain = {0};
    size_t count;
    if (len == 0)
        return mem_copy("");
    uint8_t *decomposed =
        mem_check(u8_casefold((const uint8_t *)text, len, NULL, UNINORM_NFKD, NULL, &count));
    for (size_t at = 0; at < count;) {
        uint32_t character;
        at += (size_t)u8_mbtouc(&character, decomposed + at, count - at);
        add_folded(&plain, character);
    }
    free(decomposed);
    buf_putc(&plain, '\0');
    char *folded =
        mem_check(u8_normalize(UNINORM_NFC, (uint8_t *)plain.data, plain.len, NULL, &count));
    buf_free(&plain);
    return folded;
}

/* Nearly all text is ASCII, which is much quicker to fold. */
char *word_fold(const char *text, size_t len)
{
    for (size_t i = 0; i < len; i++)
        if (text[i] & 0x80)
            return fold(text, len);
    return text_lower(mem_copy_n(text, len));
}

enum word_class word_class_at(const char *at, size_t *len)
{
    static const uint32_t unspaced[][2] = {{0xe00, 0xeff},    {0x1000, 0x109f}, {0x1780, 0x17ff},
                                           {0x2e80, 0x9fff},  {0xac00, 0xd7af}, {0xf900, 0xfaff},
                                           {0x20000, 0x3ffff}};
    uint32_t character = 0;
    int read = u8_strmbtouc(&character, (const uint8_t *)at);
    *len = read > 0 ? (size_t)read : 1;
    if (character >= 0x1f300 && character <= 0x1faff)
        return WORD_UNSPACED;
    if (read <= 0 || !uc_is_general_category_withtable(
                         character, UC_CATEGORY_MASK_L | UC_CATEGORY_MASK_M | UC_CATEGORY_MASK_N))
        return WORD_SEPARATOR;
    for (size_t i = 0; i < COUNT_OF(unspaced); i++)
        if (character >= unspaced[i][0] && character <= unspaced[i][1])
            return WORD_UNSPACED;
    return WORD_LETTER;
}

size_t word_length(const char *at)
{
    size_t total = 0;
    for (size_t len; word_class_at(at + total, &len) == WORD_LETTER;)
        total += len;
    return total;
}

char *word_copy(const char *at, size_t len)
{
    if (strspn(at, WORD_DIGITS) >= len)
        for (; len > 1 && *at == '0'; len--)
            at++;
    return mem_copy_n(at, len <= WORD_BYTES_MAX ? len : text_utf8_span(at, WORD_BYTES_MAX));
}

/* Alarm 42 is not alarm 421, but a long number may be the start of an id. */
bool word_is_prefix(const char *word)
{
    return strlen(word) >= (word[strspn(word, WORD_DIGITS)] ? PREFIX_BYTES_MIN : PREFIX_DIGITS_MIN);
}

char *word_compound(const char *at, size_t len)
{
    struct buf compound = {0};
    size_t count = 0;
    for (const char *end = at + len; at < end && compound.len < COMPOUND_BYTES_MAX;) {
        size_t word_len = 0;
        size_t step = 0;
        while (at + word_len < end && word_class_at(at + word_len, &step) != WORD_SEPARATOR)
            word_len += step;
        if (word_len) {
            buf_add(&compound, at,
                    text_utf8_span(at, word_len < WORD_BYTES_MAX ? word_len : WORD_BYTES_MAX));
            buf_putc(&compound, '.');
            count++;
        }
        at += word_len ? word_len : step;
    }
    if (count < 2)
        buf_free(&compound);
    return compound.data;
}
