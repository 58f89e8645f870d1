/* Blanking the password of a UsernameToken. */
#include "../unit.h"

#include "http/password_redact.h"
#include "http/password_scan.h"
#include "util/timestamp.h"

#define TOKEN "<o:UsernameToken><o:Username>n</o:Username>"

static void assert_blanked(const char *text, enum password_scope scope, const char *expected)
{
    struct buf body = {0};
    buf_puts(&body, text);
    assert_int_equal(password_blank(&body, &(struct context){0}, scope), expected != NULL);
    assert_string_equal(body.data, expected ? expected : text);
    buf_free(&body);
}

TEST(only_the_password_of_a_token_is_removed)
{
    static const char *const cases[][2] = {
        {TOKEN "<o:Password a='>'>x</o:Password >y", TOKEN "<o:Password a='>'></o:Password >y"},
        {TOKEN "<PASSWORD>x<?y</b></PASSWORD>z", TOKEN "<PASSWORD></PASSWORD>z"},
        {TOKEN "<Password>x</o:UsernameToken>y", TOKEN "<Password></o:UsernameToken>y"},
        {TOKEN "<Password a='>x</Password>", TOKEN "<Password</Password>"},
        {"<Security><Password>x", "<Security><Password>"},
        {"<!--" TOKEN "<Password>x--><Password>y", "<!--" TOKEN "<Password>--><Password>y"},
        {TOKEN "<Password/>x<Password></Password>", NULL},
        {TOKEN "</o:UsernameToken><Password>x</Password>", NULL},
        {"<Body><Security><Password>x</Password>", NULL},
        {"&lt;UsernameToken>&lt;Password>x", NULL},
        {"<![CDATA[" TOKEN "<Password>x]]>", NULL},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_blanked(cases[i][0], PASSWORD_IN_MARKUP, cases[i][1]);
    assert_blanked("<![CDATA[" TOKEN "<Password>x]]>", PASSWORD_ANYWHERE,
                   "<![CDATA[" TOKEN "<Password>]]>");
}

TEST(no_part_of_a_password_is_left_wherever_the_request_is_cut)
{
    static const char *const pieces[] = {"#",  "#<",   "&#", "<![CDATA[#", "<!--#", "<?#",
                                         "'#", "</#>", ">#", "]]>",        "-->"};
    uint64_t seed = 15;
    for (int round = 0; round < 20000; round++) {
        struct buf text = {0};
        struct buf body = {0};
        buf_puts(&text, "<Header>" TOKEN "<Password Type='t'>p");
        for (uint64_t count = unit_random(&seed, 5); count; count--)
            buf_puts(&text, pieces[unit_random(&seed, COUNT_OF(pieces))]);
        buf_puts(&text, "</Password></o:UsernameToken></Header><Body/>");
        size_t width = (size_t)1 << unit_random(&seed, 3);
        size_t low_byte = unit_random(&seed, 2) ? width - 1 : 0;
        for (size_t i = 0; i < text.len * width; i++)
            buf_putc(&body, (char)(i % width == low_byte ? text.data[i / width] : 0));
        buf_truncate(&body, unit_random(&seed, body.len + 1));
        password_blank(&body, &(struct context){0}, PASSWORD_IN_MARKUP);
        assert_null(memchr(body.data, '#', body.len));
        buf_free(&body);
        buf_free(&text);
    }
}

TEST(the_cost_is_linear)
{
    static const char *const repeats[] = {
        "<!--", "<![CDATA[", "<?", "<a '", "<Password>", "<Password><!--</Password>", "<!--<a-->"};
    for (size_t i = 0; i < COUNT_OF(repeats); i++) {
        struct buf body = {0};
        buf_puts(&body, TOKEN "password");
        while (body.len < 2 << 20)
            buf_puts(&body, repeats[i]);
        int64_t started = timestamp_monotonic();
        password_blank(&body, &(struct context){0}, PASSWORD_ANYWHERE);
        assert_true(timestamp_monotonic() - started < 20 * SECOND);
        buf_free(&body);
    }
}

TEST(a_token_is_seen_across_pieces)
{
    struct password_watch watch = {0};
    password_scan_piece(&watch, "<UUsern", 7);
    assert_false(watch.has_token);
    password_scan_piece(&watch, "a\0m\0eToken>", 11);
    assert_true(watch.has_token);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_the_password_of_a_token_is_removed),
        cmocka_unit_test(no_part_of_a_password_is_left_wherever_the_request_is_cut),
        cmocka_unit_test(the_cost_is_linear),
        cmocka_unit_test(a_token_is_seen_across_pieces),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
