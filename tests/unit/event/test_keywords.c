/* A record is found by what it says, however the search terms are written. */
#include "../unit.h"

#include "event/keywords/id_normalize.h"
#include "event/keywords/keywords.h"
#include "event/keywords/tokenizer.h"
#include "util/text.h"

static struct keywords keywords_of_words(const char *words)
{
    struct utterance said = {.words = (char *)words};
    struct entry entry = {
        .record.context.sender = "chfe",
        .event = {.text = (char *)words, .utterances = &said, .utterance_count = 1}};
    return keywords_of(&entry);
}

static bool holds_any(const char **at, const struct strlist *list);

static bool holds_one(const char **at, const struct strlist *list)
{
    bool answer = false;
    if (**at == '(') {
        ++*at;
        answer = holds_any(at, list);
        assert_int_equal(*(*at)++, ')');
        return answer;
    }
    assert_true(text_starts(*at, "'@"));
    const char *lexeme = *at + 2;
    size_t len = strcspn(lexeme, "' @\\");
    assert_true(len > 0 && lexeme[len] == '\'');
    bool is_prefix = text_starts(lexeme + len, "':*");
    *at = lexeme + len + (is_prefix ? 3 : 1);
    for (size_t i = 0; i < list->count; i++)
        answer |= strncmp(list->items[i], lexeme, len) == 0 && (is_prefix || !list->items[i][len]);
    return answer;
}

/* Reads a tsquery as PostgreSQL does, where & binds tighter than |. */
static bool holds_any(const char **at, const struct strlist *list)
{
    bool any = false;
    bool all = holds_one(at, list);
    while (**at == ' ') {
        bool is_or = (*at)[1] == '|';
        *at += 3;
        any |= is_or && all;
        all = holds_one(at, list) && (all || is_or);
    }
    return any || all;
}

static bool finds(const char *terms, const char *words)
{
    struct keywords keywords = keywords_of_words(words);
    char *query = tokenizer_query(terms);
    const char *at = query;
    bool answer = !query || holds_any(&at, &keywords.list);
    assert_true(!at || !*at);
    for (size_t i = 0; i < keywords.list.count; i++)
        assert_null(strpbrk(keywords.list.items[i], " '@\\"));
    strlist_free(&keywords.list);
    free(query);
    return answer;
}

TEST(queries_find_what_they_should)
{
    static const struct {
        const char *terms, *words;
        bool is_found;
    } cases[] = {
        {"STRASSE", "Hauptstra\u00dfe, Stra\u00dfe", true},
        {"\u043f\u043e\u0436\u0430\u0440", "\u041f\u041e\u0416\u0410\u0420!", true},
        {"flat 4 12B", "12b, flat 4", true},
        {"7\u6a13", "\u5927\u5ec8\uff17\u6a13", true},
        {"\U0001f525", "help\U0001f525\U0001f525", true},
        {"020 7946 0000", "tel:+442079460000", true},
        {"0044 20 7946 0000", "+44 20 7946 0000", true},
        {"+44 20 7946 0000", "ring 020\u20117946\u20110000", true},
        {"98765432", "2345 6789 / 9876 5432", true},
        {"fi", "fire", false},
        {"42", "421", false},
        {"555 0148", "555 0147", false},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        if (finds(cases[i].terms, cases[i].words) != cases[i].is_found)
            fail_msg("%s in %s", cases[i].terms, cases[i].words);
}

TEST(any_run_of_a_texts_words_finds_it)
{
    static const char *const pieces[] = {"a",      "Fire",    "0",      "007",    "5550147",
                                         "-",      "'",       "\\",     "@",      "(",
                                         ")",      "+",       ":*",     "\u706b", "\u707d",
                                         "\u00c9", "e\u0301", "\uff15", "\u202e", "\u0e44\u0e1f",
                                         "\u2100", "\ud55c"};
    uint64_t seed = 6;
    for (int round = 0; round < 3000; round++) {
        struct buf parts[3] = {0};
        for (size_t part = 0; part < COUNT_OF(parts); part++)
            for (uint64_t n = unit_random(&seed, 12); n > 0; n--)
                buf_printf(&parts[part], "%s%s", pieces[unit_random(&seed, COUNT_OF(pieces))],
                           unit_random(&seed, 3) ? "" : " ");
        char *words =
            mem_format("%s %s %s", buf_text(&parts[0]), buf_text(&parts[1]), buf_text(&parts[2]));
        if (!finds(buf_text(&parts[1]), words))
            fail_msg("%s in %s", parts[1].data, words);
        free(words);
        for (size_t part = 0; part < COUNT_OF(parts); part++)
            buf_free(&parts[part]);
    }
}

TEST(a_long_text_keeps_its_start_and_says_that_it_is_cut)
{
    struct buf words = {0};
    for (int i = 0; i < 100000; i++)
        buf_printf(&words, "%d", i);
    struct keywords keywords = keywords_of_words(words.data);
    assert_true(keywords.is_cut);
    assert_int_equal(keywords.list.count, KEYWORDS_MAX);
    assert_true(finds("1011121314", words.data));
    strlist_free(&keywords.list);
    buf_free(&words);
}

TEST(an_id_is_extracted_from_pasted_text)
{
    static const char *const cases[][2] = {
        {"urn:a:b1:c.example", "urn:a:b1:c.example"},
        {"see \u201cURN:a:b1:c.example\u201d.", "URN:a:b1:c.example"},
        {"Call-Info: <urn:a:b1>;purpose=nena-CallId", "urn:a:b1"},
        {"http://log.example/#/call/urn%3Aa%3ab1?event=urn%3Ax", "urn:a:b1"},
        {"\u200burn:a:\u00adb1\u00a0", "urn:a:b1"},
        {"Incident \u20264edd722a 47 events", "4edd722a"},
        {"4edd722a...", "4edd722a"},
        {"(\uff14\uff45dd)\u3002", "4edd"},
        {"burn: 3 people", "burn: 3 people"},
        {"+12025550147", "+12025550147"},
        {"caf\u00e9-1", "caf\u00e9-1"},
        {"\u200b", ""},
        {"...", ""},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char *id = id_normalize(cases[i][0]);
        assert_string_equal(id, cases[i][1]);
        free(id);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(queries_find_what_they_should),
        cmocka_unit_test(any_run_of_a_texts_words_finds_it),
        cmocka_unit_test(a_long_text_keeps_its_start_and_says_that_it_is_cut),
        cmocka_unit_test(an_id_is_extracted_from_pasted_text),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
