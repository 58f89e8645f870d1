/* Settings, and the files and addresses that they name. */
#include "../unit.h"

#include <ftw.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "config/settings.h"
#include "util/file.h"
#include "util/net.h"

static char folder[] = "/tmp/i3logger-unit-XXXXXX";

static int enter_folder(__attribute__((unused)) void **state)
{
    return mkdtemp(folder) ? chdir(folder) : -1;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *where)
{
    (void)status, (void)kind, (void)where;
    return remove(path);
}

static int remove_folder(__attribute__((unused)) void **state)
{
    return nftw(folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

static bool read_ini(struct settings *settings, const char *text, struct error *err)
{
    assert_true(settings_init(settings, err));
    assert_true(file_replace("a.ini", text, strlen(text), err));
    return settings_read_file(settings, "a.ini", err);
}

TEST(a_size_takes_units_and_an_empty_value_is_the_default)
{
    static const struct {
        const char *text;
        size_t bytes;
    } cases[] = {
        {"256", 256}, {"2k", 2048}, {" 3 kB ", 3000}, {"'64 MiB'", 64 << 20}, {"", 4 << 20}};
    struct settings settings;
    struct error err;
    assert_true(settings_init(&settings, &err));
    assert_null(settings.database);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_true(settings_set(&settings, "Limits.Event_Bytes", cases[i].text, &err));
        assert_int_equal(settings.event_bytes, cases[i].bytes);
    }
    settings_free(&settings);
}

TEST(a_bad_value_is_refused_under_the_name_of_its_setting)
{
    static const char *const cases[][2] = {
        {"limits.event_bytes", "255"},         {"limits.event_bytes", "65 MiB"},
        {"limits.event_bytes", "1.5 MiB"},     {"limits.event_bytes", "17592186044417 MiB"},
        {"limits.event_bytes", "MiB"},         {"limits.connections", "-1"},
        {"limits.connections", "2k"},          {"service.timezone", "Hong Kong"},
        {"service.agency_id", "psap"},         {"service.agency_id", "a..example"},
        {"service.element_id", "a:b.example"}, {"service.no_such", "1"},
    };
    struct settings settings;
    struct error err;
    assert_true(settings_init(&settings, &err));
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_false(settings_set(&settings, cases[i][0], cases[i][1], &err));
        assert_contains(err.text, cases[i][0]);
    }
    settings_free(&settings);
}

TEST(a_file_may_be_written_in_any_usual_way)
{
    static const char *const files[] = {
        "[service]\nagency_id=psap.example\ndatabase=host=a password=b#c\n"
        "[extensions]\nallow=urn:a,http://b.example/#c",
        "\ufeff; comment\r\n[ Service ]\r\n  agency_id = \"psap.example\" # comment\r\n"
        "  database = host=a password=b#c\r\n\r\n"
        "[extensions]\r\nallow = urn:a\r\nallow = http://b.example/#c ; comment\r\n",
        "service.agency_id: psap.example\rservice.database = 'host=a password=b#c'\r"
        "extensions.allow = urn:a http://b.example/#c\r",
    };
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        struct settings settings;
        struct error err;
        assert_true(read_ini(&settings, files[i], &err));
        assert_string_equal(settings.agency_id, "psap.example");
        assert_string_equal(settings.database, "host=a password=b#c");
        assert_int_equal(settings.extensions_allow.count, 2);
        assert_string_equal(settings.extensions_allow.items[1], "http://b.example/#c");
        settings_free(&settings);
    }
}

TEST(a_long_line_is_read_whole)
{
    struct settings settings;
    struct error err;
    char *file = mem_format("[service]\ndata_dir = /%09999d\n", 1);
    assert_true(read_ini(&settings, file, &err));
    assert_int_equal(strlen(settings.data_dir), 10000);
    settings_free(&settings);
    free(file);
}

TEST(a_file_from_a_windows_editor_is_read)
{
    struct settings settings;
    struct error err;
    assert_true(read_ini(&settings, "; caf\xe9\r\n[limits]\r\nevent_bytes = 64\xa0KiB", &err));
    assert_int_equal(settings.event_bytes, 65536);
    settings_free(&settings);
}

TEST(a_fault_in_a_file_is_placed_by_its_line)
{
    static const char *const cases[][2] = {
        {"[limits]\r\n\r\nconections = 1", "a.ini: line 3: there is no setting named limits.con"},
        {"[limits]\nconnections = 1\nconnections = 2", "line 3: limits.connections is given twice"},
        {"[limits]\nconnections = 1\nconnections\n", "line 3: expected [section] or key = value"},
        {"[limits\n", "line 1: expected"},
        {"; caf\x81", "byte 6 is not valid UTF-8"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct settings settings;
        struct error err;
        assert_false(read_ini(&settings, cases[i][0], &err));
        assert_contains(err.text, cases[i][1]);
        settings_free(&settings);
    }
}

static unsigned mode_of(const char *path)
{
    struct stat status;
    assert_int_equal(stat(path, &status), 0);
    return status.st_mode & 0777;
}

TEST(files_and_folders_are_private_and_errors_name_them)
{
    struct error err;
    struct buf content = {0};
    assert_true(file_make_folder("a/b//", &err));
    assert_true(file_make_folder("a/b", &err));
    assert_int_equal(mode_of("a/b"), 0700);
    assert_true(file_replace("a/b/f.new", "left by a crash", 15, &err));
    assert_int_equal(chmod("a/b/f.new", 0644), 0);
    assert_true(file_replace("a/b/f", "new", 3, &err));
    assert_int_equal(mode_of("a/b/f"), 0600);
    assert_false(file_exists("a/b/f.new"));
    assert_true(file_read("a/b/f", 3, &content, &err));
    assert_string_equal(content.data, "new");

    assert_false(file_read("a/b/f", 2, &content, &err));
    assert_contains(err.text, "a/b/f is larger than the limit of 2 bytes");
    assert_false(file_read("a/b", 2, &content, &err));
    assert_contains(err.text, "cannot read a/b");
    assert_false(file_make_folder("a/b/f/g", &err));
    assert_contains(err.text, "a/b/f is not a folder");
    buf_free(&content);
}

TEST(addresses_are_read_and_written_alike)
{
    static const struct {
        const char *text;
        bool is_loopback;
    } cases[] = {{"127.0.0.1:8911", true},
                 {"127.9.9.9:0", true},
                 {"[::1]:65535", true},
                 {"0.0.0.0:80", false},
                 {"[::]:80", false}};
    static const char *const bad[] = {"",     "8911", ":8911", "127.0.0.1:", "127.0.0.1:65536",
                                      "[::1]"};
    struct net_address address;
    struct error err;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_true(net_parse(cases[i].text, &address, &err));
        assert_string_equal(net_format(&address).text, cases[i].text);
        assert_int_equal(net_is_loopback(&address), cases[i].is_loopback);
    }
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(net_parse(bad[i], &address, &err));
}

TEST(a_port_in_use_is_named)
{
    struct net_address address;
    struct error err;
    assert_true(net_parse("127.0.0.1:0", &address, &err));
    int fd = net_listen(&address, &err);
    assert_true(fd >= 0);
    assert_int_equal(net_listen(&address, &err), -1);
    assert_contains(err.text, net_format(&address).text);
    assert_contains(err.text, "in use");
    close(fd);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_size_takes_units_and_an_empty_value_is_the_default),
        cmocka_unit_test(a_bad_value_is_refused_under_the_name_of_its_setting),
        cmocka_unit_test(a_file_may_be_written_in_any_usual_way),
        cmocka_unit_test(a_file_from_a_windows_editor_is_read),
        cmocka_unit_test(a_long_line_is_read_whole),
        cmocka_unit_test(a_fault_in_a_file_is_placed_by_its_line),
        cmocka_unit_test(files_and_folders_are_private_and_errors_name_them),
        cmocka_unit_test(addresses_are_read_and_written_alike),
        cmocka_unit_test(a_port_in_use_is_named),
    };
    return cmocka_run_group_tests(tests, enter_folder, remove_folder);
}
