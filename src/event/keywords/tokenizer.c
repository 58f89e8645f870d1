#include "event/keywords/tokenizer.h"

#include <string.h>
#include <unicase.h>
#include <unictype.h>
#include <uninorm.h>
#include <unistr.h>

#include "util/text.h"

#define DIGITS "0123456789"
#define NUMBER_PUNCTUATION " -.()/+"
#define NUMBER_SUFFIX "#" /* marks a suffix of a telephone number, so that any part matches */
#define NUMBER_WHOLE "="  /* marks a whole number, for a query that adds the country code */

enum {
    WORD_BYTES_MAX = 48,
    PREFIX_BYTES_MIN = 3,
    SUFFIX_DIGITS_MIN = 4,
    NUMBER_DIGITS_MIN = 5,
    LOCAL_DIGITS_MIN = 7,
    NUMBER_DIGITS_MAX = 16,
    NUMBER_GAP_MAX = 3,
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

/* Lower case, with no accents and no full-width forms. The caller frees it. */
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
static char *fold_quickly(const char *text, size_t len)
{
    for (size_t i = 0; i < len; i++)
        if (text[i] & 0x80)
            return fold(text, len);
    return text_lower(mem_copy_n(text, len));
}

enum char_class {
    SEPARATOR,
    LETTER,
    UNSPACED /* of a script that has no spaces between its words, or an emoji */
};

static enum char_class class_at(const char *at, size_t *len)
{
    static const uint32_t unspaced[][2] = {{0xe00, 0xeff},    {0x1000, 0x109f}, {0x1780, 0x17ff},
                                           {0x2e80, 0x9fff},  {0xac00, 0xd7af}, {0xf900, 0xfaff},
                                           {0x20000, 0x3ffff}};
    uint32_t character = 0;
    int read = u8_strmbtouc(&character, (const uint8_t *)at);
    *len = read > 0 ? (size_t)read : 1;
    if (character >= 0x1f300 && character <= 0x1faff)
        return UNSPACED;
    if (read <= 0 || !uc_is_general_category_withtable(
                         character, UC_CATEGORY_MASK_L | UC_CATEGORY_MASK_M | UC_CATEGORY_MASK_N))
        return SEPARATOR;
    for (size_t i = 0; i < COUNT_OF(unspaced); i++)
        if (character >= unspaced[i][0] && character <= unspaced[i][1])
            return UNSPACED;
    return LETTER;
}

static size_t word_length(const char *at)
{
    size_t total = 0;
    for (size_t len; class_at(at + total, &len) == LETTER;)
        total += len;
    return total;
}

/* Drops the leading zeros of a number, and truncates a long word. */
static char *word_of(const char *at, size_t len)
{
    if (strspn(at, DIGITS) >= len)
        for (; len > 1 && *at == '0'; len--)
            at++;
    return mem_copy_n(at, len <= WORD_BYTES_MAX ? len : text_utf8_span(at, WORD_BYTES_MAX));
}

/* Reads groups of digits separated only by telephone number punctuation. Returns their end. */
static const char *read_number(const char *at, struct buf *digits)
{
    for (;;) {
        size_t len = strspn(at, DIGITS);
        buf_add(digits, at, len);
        at += len;
        size_t gap = strspn(at, NUMBER_PUNCTUATION);
        if (gap == 0 || gap > NUMBER_GAP_MAX || !at[gap] || !strchr(DIGITS, at[gap]))
            return at;
        at += gap;
    }
}

/* Takes ownership of `keyword`. */
static void add_keyword(struct keyword_builder *builder, char *keyword)
{
    struct strlist *list = &builder->keywords.list;
    size_t slot = 0;
    for (const char *at = keyword; *at; at++)
        slot = slot * 131 + (unsigned char)*at;
    slot %= KEYWORD_BUILDER_SLOTS;
    while (builder->slots[slot] && strcmp(builder->slots[slot], keyword) != 0)
        slot = (slot + 1) % KEYWORD_BUILDER_SLOTS;
    if (!builder->slots[slot] && list->count < KEYWORDS_MAX) {
        builder->slots[slot] = *MEM_PUSH(list->items, list->count) = keyword;
        return;
    }
    builder->keywords.is_cut |= !builder->slots[slot];
    free(keyword);
}

static void add_number(struct keyword_builder *builder, const struct buf *digits)
{
    if (digits->len < NUMBER_DIGITS_MIN)
        return;
    for (size_t i = 0; i + SUFFIX_DIGITS_MIN <= digits->len && !builder->keywords.is_cut; i++)
        add_keyword(builder, mem_format(NUMBER_SUFFIX "%.*s", NUMBER_DIGITS_MAX, digits->data + i));
    const char *whole = digits->data + strspn(digits->data, "0");
    if (strlen(whole) >= LOCAL_DIGITS_MIN && strlen(whole) <= NUMBER_DIGITS_MAX)
        add_keyword(builder, mem_format(NUMBER_WHOLE "%s", whole));
}

static void add_numbers(struct keyword_builder *builder, const char *at)
{
    while (*(at += strcspn(at, DIGITS))) {
        struct buf digits = {0};
        at = read_number(at, &digits);
        add_number(builder, &digits);
        buf_free(&digits);
    }
}

/* Where words have no spaces, each character is kept, and each pair of neighbours. */
static void add_words(struct keyword_builder *builder, const char *at)
{
    for (size_t len, next_len; *at && !builder->keywords.is_cut; at += len) {
        enum char_class kind = class_at(at, &len);
        if (kind == LETTER) {
            len = word_length(at);
            add_keyword(builder, word_of(at, len));
        } else if (kind == UNSPACED) {
            add_keyword(builder, mem_copy_n(at, len));
            if (class_at(at + len, &next_len) == UNSPACED)
                add_keyword(builder, mem_copy_n(at, len + next_len));
        }
    }
}

static void blank_tags(char *text)
{
    for (bool is_in_tag = false; *text; text++) {
        bool is_tag = is_in_tag || *text == '<';
        is_in_tag = is_tag && *text != '>';
        if (is_tag)
            *text = ',';
    }
}

void tokenizer_add_text(struct keyword_builder *builder, const char *text, enum tokenizer_mode mode)
{
    if (!text || builder->keywords.is_cut)
        return;
    size_t len = text_utf8_span(text, strnlen(text, KEYWORDS_READ_BYTES));
    char *folded = fold_quickly(text, len);
    if (mode == TOKENIZE_MARKUP)
        blank_tags(folded);
    add_words(builder, folded);
    if (mode != TOKENIZE_NAME)
        add_numbers(builder, folded);
    builder->keywords.is_cut |= text[len] != '\0';
    free(folded);
}

static void query_word(struct buf *query, const char *at, size_t len)
{
    char *word = word_of(at, len);
    bool is_number = strspn(at, DIGITS) >= len;
    /* Alarm 42 is not alarm 421, but a long number may be the start of an id. */
    bool is_prefix = is_number ? strlen(word) >= LOCAL_DIGITS_MIN : len >= PREFIX_BYTES_MIN;
    buf_printf(query, "'@%s'%s", word, is_prefix ? ":*" : "");
    free(word);
}

static void query_number(struct buf *query, const char *digits)
{
    size_t len = strlen(digits);
    if (len == SUFFIX_DIGITS_MIN)
        buf_printf(query, " | '@" NUMBER_SUFFIX "%s'", digits);
    if (len < NUMBER_DIGITS_MIN)
        return;
    /* The zeros of a trunk or an international prefix may not have been logged. */
    const char *bare = digits + strspn(digits, "0");
    bare = strlen(bare) >= LOCAL_DIGITS_MIN ? bare : digits;
    buf_printf(query, " | '@" NUMBER_SUFFIX "%.*s':*", NUMBER_DIGITS_MAX, bare);
    for (; strlen(bare) > LOCAL_DIGITS_MIN && strlen(bare) <= NUMBER_DIGITS_MAX; bare++)
        buf_printf(query, " | '@" NUMBER_WHOLE "%s'", bare + 1);
}

/* Groups of digits match as one telephone number or as separate words. Returns their end. */
static const char *query_digits(struct buf *query, const char *at)
{
    struct buf digits = {0};
    const char *end = read_number(at, &digits);
    if (word_length(end)) { /* the last group starts a word, as in "4 12B" */
        while (strchr(DIGITS, end[-1])) {
            end--;
            buf_truncate(&digits, digits.len - 1);
        }
    }
    buf_putc(query, '(');
    for (bool is_first = true; at < end; is_first = false) {
        size_t len = strspn(at, DIGITS);
        buf_puts(query, is_first ? "" : " & ");
        query_word(query, at, len);
        at += len + strspn(at + len, NUMBER_PUNCTUATION);
    }
    query_number(query, buf_text(&digits));
    buf_putc(query, ')');
    buf_free(&digits);
    return end;
}

/* Adds each pair of adjacent characters, or a lone character. Returns their end. */
static const char *query_unspaced(struct buf *query, const char *at)
{
    size_t len;
    size_t next_len;
    class_at(at, &len);
    if (class_at(at + len, &next_len) != UNSPACED)
        buf_printf(query, "'@%.*s'", (int)len, at);
    for (const char *start = at; class_at(at + len, &next_len) == UNSPACED; len = next_len) {
        buf_printf(query, "%s'@%.*s'", at == start ? "" : " & ", (int)(len + next_len), at);
        at += len;
    }
    return at + len;
}

char *tokenizer_query(const char *input)
{
    struct buf query = {0};
    char *folded = fold_quickly(input, text_utf8_span(input, strlen(input)));
    for (const char *at = folded; *at;) {
        size_t len;
        enum char_class kind = class_at(at, &len);
        size_t word_len = word_length(at);
        if (kind != SEPARATOR && query.len)
            buf_puts(&query, " & ");
        if (kind == SEPARATOR) {
            at += len;
        } else if (kind == UNSPACED) {
            at = query_unspaced(&query, at);
        } else if (strspn(at, DIGITS) == word_len) {
            at = query_digits(&query, at);
        } else {
            query_word(&query, at, word_len);
            at += word_len;
        }
    }
    free(folded);
    return query.data;
}
