/* The cells of the timeline CSV, which a spreadsheet must treat as text. */
#include "../unit.h"

#include "evidence/timeline_csv.h"
#include "util/text.h"

TEST(what_could_be_taken_for_anything_but_text_is_marked)
{
    static const char *const cases[][2] = {
        {"Help", "\"Help\""},
        {"彌敦道", "\"彌敦道\""},
        {"Say \"no\", twice", "\"Say \"\"no\"\", twice\""},
        {"May I speak?", "\"May I speak?\""},
        {"=1+1", "\"'=1+1\""},
        {"@SUM(A1)", "\"'@SUM(A1)\""},
        {"\t-2", "\"'\t'-2\""},
        {"\u3000=1", "\"'\u3000=1\""},
        {"＝1", "\"'＝1\""},
        {"+12025550101", "\"'+12025550101\""},
        {"00012345678901234567890", "\"'00012345678901234567890\""},
        {"Mar-1", "\"'Mar-1\""},
        {"TRUE", "\"'TRUE\""},
        {"'quoted", "\"''quoted\""},
        {"a; =1\n\"+2 = 2", "\"a; '=1\n\"\"'+2 = 2\""},
        {"a\x1b\xff", "\"a\ufffd\ufffd\""},
        {"", ""},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct buf cell = {0};
        timeline_csv_add_text(&cell, cases[i][0]);
        assert_string_equal(buf_text(&cell), cases[i][1]);
        buf_free(&cell);
    }
}

TEST(no_separator_makes_a_cell_start_a_formula)
{
    static const char alphabet[] = "=+-@;,\t\r\n\" a1";
    uint64_t seed = 1;
    for (int round = 0; round < 5000; round++) {
        char text[9] = "";
        struct buf cell = {0};
        for (size_t i = 0; i + 1 < sizeof text; i++)
            text[i] = alphabet[unit_random(&seed, sizeof alphabet - 1)];
        timeline_csv_add_text(&cell, text);
        for (const char *at = cell.data; at; at = strpbrk(at + 1, ";\t\r\n"))
            assert_null(strchr("=+-@", at[1 + strspn(at + 1, " \"")] ?: 'x'));
        buf_free(&cell);
    }
}

TEST(a_long_text_is_cut_where_a_cell_ends_and_says_so)
{
    struct buf text = {0};
    struct buf cell = {0};
    for (int i = 0; i < 20000; i++)
        buf_puts(&text, "\U0001f525");
    timeline_csv_add_text(&cell, text.data);
    assert_int_equal(strstr(cell.data, "\u2026 [cut") - cell.data, 1 + 16000 * 4);
    buf_free(&text);
    buf_free(&cell);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_could_be_taken_for_anything_but_text_is_marked),
        cmocka_unit_test(no_separator_makes_a_cell_start_a_formula),
        cmocka_unit_test(a_long_text_is_cut_where_a_cell_ends_and_says_so),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
