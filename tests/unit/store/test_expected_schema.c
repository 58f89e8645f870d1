/* Reading migrations, in the forms that today's migrations do not yet use. */
#include "../unit.h"

#include "store/schema/catalog.h"

static void assert_leaves(const char *sql, const char *labels)
{
    struct expected expected = {0};
    struct buf found = {0};
    expected_apply(&expected, sql);
    for (size_t i = 0; i < expected.count; i++) {
        char *label = catalog_label(&expected.items[i]);
        buf_printf(&found, "%s;", label);
        free(label);
    }
    assert_string_equal(buf_text(&found), labels);
    buf_free(&found);
    expected_free(&expected);
}

static bool have_same_traits(const char *a, const char *b)
{
    struct expected first = {0};
    struct expected second = {0};
    expected_apply(&first, a);
    expected_apply(&second, b);
    assert_int_equal(first.count, 1);
    assert_int_equal(second.count, 1);
    bool is_same = definition_has_same_traits(first.items, second.items);
    expected_free(&first);
    expected_free(&second);
    return is_same;
}

TEST(statements_in_comments_and_quotes_do_not_count)
{
    assert_leaves(
        "-- ; CREATE TABLE a ();\n/* /* ; */ ; CREATE TABLE b (); */"
        "SELECT 'it''s; CREATE TABLE c ()', E'\\'; CREATE TABLE d ()',"
        " $x$ $$; CREATE TABLE e () $x$; CREATE TEMPORARY TABLE f (); create table G ()",
        "table g;");
}

TEST(overloads_are_told_apart)
{
    assert_leaves(
        "CREATE FUNCTION f(a text) RETURNS int RETURN 1;"
        "CREATE FUNCTION f(a uuid) RETURNS int RETURN 1;"
        "CREATE OR REPLACE FUNCTION f(a int, b int, OUT c int) RETURN 1;"
        "CREATE FUNCTION f() RETURNS int RETURN 1; DROP FUNCTION IF EXISTS f(uuid), f(), other",
        "function f(text);function f(int, int);");
}

TEST(a_dropped_table_takes_its_triggers_along)
{
    assert_leaves(
        "CREATE TABLE a (); CREATE TABLE b ();"
        "CREATE TRIGGER t BEFORE INSERT ON a EXECUTE FUNCTION f();"
        "CREATE TRIGGER t BEFORE INSERT ON b EXECUTE FUNCTION f();"
        "CREATE TRIGGER u BEFORE INSERT ON b EXECUTE FUNCTION f();"
        "DROP TABLE a; DROP TRIGGER u ON b",
        "table b;trigger t on b;");
}

TEST(attributes_count_by_their_effect)
{
    static const char altered[] =
        "CREATE FUNCTION f() RETURNS int LANGUAGE sql STABLE SET jit = off AS 'SELECT 1';"
        "ALTER FUNCTION f VOLATILE RESET jit SET enable_sort = off COST 100";
    assert_true(have_same_traits(
        altered, "CREATE FUNCTION f() RETURNS int SET enable_sort TO 'off' AS $$SELECT 1$$"));
    assert_false(have_same_traits(altered, "CREATE FUNCTION f() RETURNS int AS $$SELECT 1$$"));
}

/* An unfinished statement must be read without a fault in memory, or an endless loop. */
TEST(every_beginning_of_a_migration_can_be_read)
{
    static const char sql[] =
        "CREATE FUNCTION f(IN a text[] DEFAULT E'\\'') RETURNS TABLE (b int) SET a.b = 1 AS $x$ "
        "$x$;"
        "/* */ CREATE VIEW \"v\" (a) WITH (b = 1, c) AS SELECT 1; ALTER FUNCTION f(text[]) STRICT;"
        "CREATE TRIGGER t AFTER UPDATE OF a OR DELETE ON v WHEN (1) EXECUTE FUNCTION f('a')";
    size_t count = 0;
    for (size_t len = 0; len < sizeof sql; len++) {
        struct expected expected = {0};
        char *beginning = mem_copy_n(sql, len);
        expected_apply(&expected, beginning);
        assert_true(expected.count >= count);
        count = expected.count;
        expected_free(&expected);
        free(beginning);
    }
    assert_int_equal(count, 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(statements_in_comments_and_quotes_do_not_count),
        cmocka_unit_test(overloads_are_told_apart),
        cmocka_unit_test(a_dropped_table_takes_its_triggers_along),
        cmocka_unit_test(attributes_count_by_their_effect),
        cmocka_unit_test(every_beginning_of_a_migration_can_be_read),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
