#include "event/keywords/tsquery.h"

#include <string.h>

#include "event/keywords/address_terms.h"
#include "event/keywords/chinese_variants.h"
#include "event/keywords/pasted_header.h"
#include "event/keywords/phone_number.h"
#include "event/keywords/word.h"
#include "util/text.h"

#define LETTERS "abcdefghijklmnopqrstuvwxyz"

enum {
    ROAD_LETTERS_MAX = 3, /* "I95", "US101", "Rte9" */
    ROAD_DIGITS_MAX = 4,
    NANP_DIGITS = 11, /* with the country code, 1 */
};

/* A word, a run of digit groups, or one or two characters of an unspaced script. */
struct term {
    const char *at;
    char *word;                  /* its first word; NULL in an unspaced script */
    char *later_words;           /* " & '@555' & '@147'" for the later groups of digits, or NULL */
    struct strlist alternatives; /* a record must match one; each is lexemes joined by & */
};

struct terms {
    struct term *items;
    size_t count;
};

static struct term *add_term(struct terms *terms, const char *at)
{
    struct term *term = MEM_PUSH(terms->items, terms->count);
    *term = (struct term){.at = at};
    return term;
}

/* Takes ownership of `lexemes`. */
static void allow(struct term *term, char *lexemes)
{
    if (strlist_has(&term->alternatives, lexemes))
        free(lexemes);
    else
        *MEM_PUSH(term->alternatives.items, term->alternatives.count) = lexemes;
}

/* Allows the exact words of `spelling`, which a "+" separates, in place of the term's first word.
 */
static void allow_spelling(struct term *term, const char *spelling)
{
    struct buf lexemes = {0};
    for (const char *at = spelling; *at; at += *at == '+') {
        size_t len = strcspn(at, "+");
        buf_printf(&lexemes, "%s'@%.*s'", lexemes.len ? " & " : "", (int)len, at);
        at += len;
    }
    buf_puts(&lexemes, term->later_words ? term->later_words : "");
    allow(term, buf_take(&lexemes));
}

static void allow_number(struct term *term, const char *digits)
{
    size_t len = strlen(digits);
    if (len == PHONE_SUFFIX_MIN)
        allow(term, mem_format("'@" PHONE_SUFFIX_MARK "%s'", digits));
    if (len < PHONE_DIGITS_MIN)
        return;
    /* The zeros of a trunk or an international prefix may not have been logged. */
    const char *bare = digits + strspn(digits, "0");
    bare = strlen(bare) >= PHONE_LOCAL_MIN ? bare : digits;
    allow(term, mem_format("'@" PHONE_SUFFIX_MARK "%.*s':*", PHONE_DIGITS_MAX, bare));
    /* In an ALI answer a date follows the number, which is then not indexed as a whole one. */
    if (strlen(bare) == NANP_DIGITS && *bare == '1')
        allow(term, mem_format("'@" PHONE_SUFFIX_MARK "%s':*", bare + 1));
    for (; strlen(bare) > PHONE_LOCAL_MIN && strlen(bare) <= PHONE_DIGITS_MAX; bare++)
        allow(term, mem_format("'@" PHONE_WHOLE_MARK "%s'", bare + 1));
}

static const char *prefix_mark(const char *word)
{
    return word_is_prefix(word) ? ":*" : "";
}

static const char *read_word(struct terms *terms, const char *at)
{
    struct term *term = add_term(terms, at);
    term->word = word_copy(at, word_length(at));
    allow(term, mem_format("'@%s'%s", term->word, prefix_mark(term->word)));
    return at + word_length(at);
}

/* Groups of digits match as one telephone number or as separate words. Returns their end. */
static const char *read_digits(struct terms *terms, const char *at)
{
    struct buf digits = {0};
    struct buf later = {0};
    const char *end = phone_number_read(at, &digits);
    if (word_length(end)) { /* the last group starts a word, as in "4 12B" */
        while (strchr(WORD_DIGITS, end[-1])) {
            end--;
            buf_truncate(&digits, digits.len - 1);
        }
    }
    struct term *term = add_term(terms, at);
    for (size_t len; at < end; at += len + strspn(at + len, PHONE_PUNCTUATION)) {
        len = strspn(at, WORD_DIGITS);
        char *word = word_copy(at, len);
        if (term->word)
            buf_printf(&later, " & '@%s'%s", word, prefix_mark(word));
        else
            term->word = mem_copy(word);
        free(word);
    }
    term->later_words = later.data;
    allow(term, mem_format("'@%s'%s%s", term->word, prefix_mark(term->word), buf_text(&later)));
    allow_number(term, buf_text(&digits));
    buf_free(&digits);
    return end;
}

/* `second_len` is 0 for a lone character. */
static void add_characters(struct terms *terms, const char *at, size_t len, size_t second_len)
{
    struct term *term = add_term(terms, at);
    struct strlist firsts = {0};
    struct strlist seconds = {0};
    chinese_variants_add(&firsts, at, len);
    if (second_len)
        chinese_variants_add(&seconds, at + len, second_len);
    else
        strlist_add(&seconds, "");
    for (size_t i = 0; i < firsts.count; i++)
        for (size_t j = 0; j < seconds.count; j++)
            allow(term, mem_format("'@%s%s'", firsts.items[i], seconds.items[j]));
    strlist_free(&firsts);
    strlist_free(&seconds);
}

/* Adds each pair of adjacent characters, or a lone character. Returns their end. */
static const char *read_unspaced(struct terms *terms, const char *at)
{
    size_t len;
    size_t next_len;
    word_class_at(at, &len);
    if (word_class_at(at + len, &next_len) != WORD_UNSPACED)
        add_characters(terms, at, len, 0);
    for (; word_class_at(at + len, &next_len) == WORD_UNSPACED; len = next_len) {
        add_characters(terms, at, len, next_len);
        at += len;
    }
    return at + len;
}

static void read_terms(struct terms *terms, const char *at)
{
    while (*at) {
        size_t len;
        enum word_class kind = word_class_at(at, &len);
        if (kind == WORD_SEPARATOR)
            at += len;
        else if (kind == WORD_UNSPACED)
            at = read_unspaced(terms, at);
        else if (strspn(at, WORD_DIGITS) == word_length(at))
            at = read_digits(terms, at);
        else
            at = read_word(terms, at);
    }
}

/* With no other term, "south" would find every "it's", and "island" every "is". */
static void allow_address_spellings(struct term *term, bool is_alone)
{
    struct strlist spellings = {0};
    address_terms_add(&spellings, term->word);
    for (size_t i = 0; i < spellings.count; i++)
        if (!is_alone || (strlen(spellings.items[i]) > 1 && strcmp(spellings.items[i], "is") != 0))
            allow_spelling(term, spellings.items[i]);
    strlist_free(&spellings);
}

static bool is_road_number(const char *text)
{
    return *text && strlen(text) <= ROAD_DIGITS_MAX && !text[strspn(text, WORD_DIGITS)];
}

/* Adds "I" and "Interstate" for either. Adds nothing for a word that is no kind of road. */
static void add_road_kinds(struct strlist *kinds, const char *word)
{
    if (!*word || word[strspn(word, LETTERS "+")])
        return;
    address_terms_add(kinds, word);
    if (kinds->count || strlen(word) <= ROAD_LETTERS_MAX)
        strlist_add(kinds, word);
}

/* "I95" may have been logged as "I-95" or "Interstate 95". */
static void allow_split_road(struct term *term)
{
    const char *digits = term->word + strspn(term->word, LETTERS);
    if (!is_road_number(digits))
        return;
    char *kind = mem_copy_n(term->word, (size_t)(digits - term->word));
    char *number = word_copy(digits, strlen(digits));
    struct strlist kinds = {0};
    add_road_kinds(&kinds, kind);
    for (size_t i = 0; i < kinds.count; i++) {
        char *spelling = mem_format("%s+%s", kinds.items[i], number);
        allow_spelling(term, spelling);
        free(spelling);
    }
    strlist_free(&kinds);
    free(kind);
    free(number);
}

/* "I-95" may have been logged as "I95". The terms from `first` are the kind and then the number. */
static void allow_joined_road(struct term *first, struct term *number, const char *kind)
{
    struct strlist kinds = {0};
    if (number->word && is_road_number(number->word))
        add_road_kinds(&kinds, kind);
    for (size_t i = 0; i < kinds.count; i++) {
        char *spelling = mem_format("%s%s", kinds.items[i], number->word);
        for (struct term *term = first; term <= number; term++)
            allow_spelling(term, spelling);
        free(spelling);
    }
    strlist_free(&kinds);
}

/* Two words may have been logged as one: "North East" as "NE", and "County Road 9" as "CR9". */
static void allow_phrase(struct term *first, bool has_third)
{
    struct strlist spellings = {0};
    char *phrase = mem_format("%s+%s", first[0].word, first[1].word);
    address_terms_add(&spellings, phrase);
    for (size_t i = 0; i < spellings.count; i++) {
        allow_spelling(&first[0], spellings.items[i]);
        allow_spelling(&first[1], spellings.items[i]);
    }
    if (spellings.count && has_third)
        allow_joined_road(first, &first[2], phrase);
    strlist_free(&spellings);
    free(phrase);
}

static void allow_addresses(struct terms *terms)
{
    for (size_t i = 0; i < terms->count; i++) {
        struct term *term = &terms->items[i];
        if (!term->word)
            continue;
        allow_address_spellings(term, terms->count == 1);
        allow_split_road(term);
        if (i + 1 == terms->count || !term[1].word)
            continue;
        allow_joined_road(term, &term[1], term->word);
        allow_phrase(term, i + 2 < terms->count);
    }
}

/* Text with no white space in it may be an id, such as a SIP Call-ID, which is one keyword. */
static void allow_ids(struct terms *terms, const char *at)
{
    for (size_t next = 0, len; *at; at += len + strspn(at + len, TEXT_SPACES)) {
        len = strcspn(at, TEXT_SPACES);
        char *compound = word_compound(at, len);
        for (; next < terms->count && terms->items[next].at < at + len; next++)
            if (compound)
                allow(&terms->items[next], mem_format("'@%s':*", compound));
        free(compound);
    }
}

static void allow_number_alone(struct terms *terms, const char *text)
{
    char *digits = phone_number_alone(text, strlen(text));
    for (size_t i = 0; digits && i < terms->count; i++)
        allow_number(&terms->items[i], digits);
    free(digits);
}

/* Frees the terms. */
static char *join_terms(struct terms *terms)
{
    struct buf query = {0};
    for (size_t i = 0; i < terms->count; i++) {
        struct term *term = &terms->items[i];
        buf_puts(&query, i ? " & (" : "(");
        for (size_t j = 0; j < term->alternatives.count; j++)
            buf_printf(&query, "%s%s", j ? " | " : "", term->alternatives.items[j]);
        buf_putc(&query, ')');
        strlist_free(&term->alternatives);
        free(term->word);
        free(term->later_words);
    }
    free(terms->items);
    return query.data;
}

char *tsquery_of(const char *input)
{
    struct terms terms = {0};
    char *folded = word_fold(input, text_utf8_span(input, strlen(input)));
    char *reduced = mem_copy(folded);
    pasted_header_reduce(reduced);
    read_terms(&terms, reduced);
    const char *text = terms.count ? reduced : folded;
    if (!terms.count)
        read_terms(&terms, folded);
    allow_addresses(&terms);
    allow_ids(&terms, text);
    allow_number_alone(&terms, text);
    free(folded);
    free(reduced);
    return join_terms(&terms);
}
