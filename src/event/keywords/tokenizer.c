#include "event/keywords/tokenizer.h"

#include <string.h>

#include "event/keywords/phone_number.h"
#include "event/keywords/word.h"
#include "util/text.h"

/* Takes ownership of `keyword`. */
static void add_keyword(struct keyword_builder *builder, char *keyword)
{
    struct strlist *list = &builder->keywords.list;
    size_t slot = 0;
    for (const char *at = keyword; *at; at++)
        slot = slot * 131 + (unsigned char)*at;
    slot %= KEYWORD_BUILDER_SLOTS;
    while (builder->slots[slot] && strcmp(list->items[builder->slots[slot] - 1], keyword) != 0)
        slot = (slot + 1) % KEYWORD_BUILDER_SLOTS;
    if (!builder->slots[slot] && list->count < builder->allowance_start + KEYWORDS_MAX) {
        *MEM_PUSH(list->items, list->count) = keyword;
        builder->slots[slot] = (uint16_t)list->count;
        return;
    }
    if (!builder->slots[slot])
        builder->is_full = builder->keywords.is_cut = true;
    free(keyword);
}

static void add_number(struct keyword_builder *builder, const char *digits)
{
    size_t len = strlen(digits);
    if (len < PHONE_DIGITS_MIN)
        return;
    for (size_t i = 0; i + PHONE_SUFFIX_MIN <= len && !builder->is_full; i++)
        add_keyword(builder, mem_format(PHONE_SUFFIX_MARK "%.*s", PHONE_DIGITS_MAX, digits + i));
    const char *whole = digits + strspn(digits, "0");
    if (strlen(whole) >= PHONE_LOCAL_MIN && strlen(whole) <= PHONE_DIGITS_MAX)
        add_keyword(builder, mem_format(PHONE_WHOLE_MARK "%s", whole));
}

static void add_numbers(struct keyword_builder *builder, const char *at)
{
    while (*(at += strcspn(at, WORD_DIGITS))) {
        struct buf digits = {0};
        at = phone_number_read(at, &digits);
        add_number(builder, buf_text(&digits));
        buf_free(&digits);
    }
}

/* Where words have no spaces, each character is kept, and each pair of neighbours. */
static void add_words(struct keyword_builder *builder, const char *at)
{
    for (size_t len, next_len; *at && !builder->is_full; at += len) {
        enum word_class kind = word_class_at(at, &len);
        if (kind == WORD_LETTER) {
            len = word_length(at);
            add_keyword(builder, word_copy(at, len));
        } else if (kind == WORD_UNSPACED) {
            add_keyword(builder, mem_copy_n(at, len));
            if (word_class_at(at + len, &next_len) == WORD_UNSPACED)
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

static void add_value(struct keyword_builder *builder, const char *text)
{
    add_words(builder, text);
    add_numbers(builder, text);
    char *digits = phone_number_alone(text, strlen(text));
    if (digits)
        add_number(builder, digits);
    free(digits);
}

static void add_id(struct keyword_builder *builder, const char *text)
{
    char *compound = word_compound(text, strlen(text));
    if (compound)
        add_keyword(builder, compound);
    else
        add_words(builder, text);
}

static void add_account(struct keyword_builder *builder, char *text)
{
    char *sign = strrchr(text, '@');
    if (sign) {
        add_id(builder, text);
        *sign = '\0';
    }
    /* A query for "ann" finds the id "ann.psap.example.", so the word would be a needless insert.
     */
    if (sign && !text[word_length(text)] && text[strspn(text, WORD_DIGITS)] && word_is_prefix(text))
        add_numbers(builder, text);
    else
        add_value(builder, text);
}

static void add_folded(struct keyword_builder *builder, char *text, enum tokenizer_mode mode)
{
    if (mode == TOKENIZE_MARKUP)
        blank_tags(text);
    switch (mode) {
    case TOKENIZE_TEXT:
    case TOKENIZE_MARKUP:
        add_words(builder, text);
        add_numbers(builder, text);
        break;
    case TOKENIZE_VALUE:
        add_value(builder, text);
        break;
    case TOKENIZE_NAME:
        add_words(builder, text);
        break;
    case TOKENIZE_NUMBERS:
        add_numbers(builder, text);
        break;
    case TOKENIZE_ID:
        add_id(builder, text);
        break;
    case TOKENIZE_ACCOUNT:
        add_account(builder, text);
        break;
    }
}

void tokenizer_add_text(struct keyword_builder *builder, const char *text, enum tokenizer_mode mode)
{
    if (!text || builder->is_full)
        return;
    size_t len = text_utf8_span(text, strnlen(text, KEYWORDS_READ_BYTES));
    char *folded = word_fold(text, len);
    add_folded(builder, folded, mode);
    builder->keywords.is_cut |= text[len] != '\0';
    free(folded);
}

void tokenizer_renew_allowance(struct keyword_builder *builder)
{
    builder->allowance_start = builder->keywords.list.count;
    builder->is_full = false;
}
