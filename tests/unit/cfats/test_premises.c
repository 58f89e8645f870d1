/* Reading the premises file, which has the position of each alarm number. */
#include "../unit.h"

#include <iconv.h>
#include <stdio.h>

#include "cfats/premises/premises.h"

#define HEADER "AlarmNumber,Latitude,Longitude\n"

static void assert_at(const struct cfats_premises *premises, int number, double latitude,
                      double longitude)
{
    const struct position *found = cfats_premises_find(premises, number);
    assert_true(found && found->latitude == latitude && found->longitude == longitude);
}

static void assert_usual(const char *bytes, size_t len)
{
    struct error err;
    struct cfats_premises *premises = cfats_premises_read(bytes, len, &err);
    if (!premises)
        fail_msg("%s: %s", bytes, err.text);
    assert_at(premises, 7, 22.3, 114.17);
    assert_at(premises, 120000, -33.5, -70.25);
    assert_null(cfats_premises_find(premises, 120));
    cfats_premises_free(premises);
}

TEST(every_layout_gives_the_same_places)
{
    static const char *const files[] = {
        HEADER "7,22.3,114.17\n120000,-33.5,-70.25\n",
        "\ufeff" HEADER "000007,22.3,114.17\r\n\r\n120000,-33.5,-70.25\r\n,,\r\n , ,\r\n",
        "AlarmNumber,Latitude,Longitude\r7,22.3,114.17\r120000,-33.5,-70.25",
        "7,22.3,114.17\n120000,-33.5,-70.25",
        HEADER "-,deg,deg\n7,22.3,114.17\n120000,-33.5,-70.25\n",
        "Premises, March\n7,22.3,114.17,Mall\n120000,-33.5,-70.25,5\" main",
        "7;22,3;114,17\n120.000;-33,5;-70,25\n",
        "7\t22,3\t114,17\t\n120 000\t-33,5\t-70,25\t\n\t\t\n",
        "sep=;\r\nalarm_no;LAT;lng\r\n7;22,3;114,17\r\n120000;-33,5;-70,25\r\n",
        "\"sep=|\"\n7|22.3|114.17\n120000|-33.5|-70.25\n",
        HEADER "\"7\",\"22,3\",\"114,17\"\n\"120,000\", \"-33.5\" ,-70.25\n",
        "Premises; north, south, east and west;;\nYear;2026;\n;;\n"
        "Longitude (°E);Name;\"Alarm\nNo.\";GPS latitude;Number\n"
        "114,17;\"Mall; \"\"A\"\"\nwing\";7;22,3;1\n-70,25;;120000;-33,5;2\n",
        ",Alarm Number,Latitude,Longitude,\n,7.0,2.23E+01,+114.17,\n,120000.00,−33.5,-70.25,\n",
        HEADER "'007,22.3°N,E 114.17\n=\"120000\",33.5 S,70.25°w\n",
        "警報編號,經度,緯度\n７,１１４．１７,\u200e22.3\u00a0\n120000,-70.25,-33.5\n",
        HEADER "7,22.3,114.17\n07,22.30,114.17\n\ufefflon,lat,alarm\n-70.25,-33.5,120000\n",
    };
    for (size_t i = 0; i < COUNT_OF(files); i++)
        assert_usual(files[i], strlen(files[i]));
}

TEST(every_encoding_gives_the_same_places)
{
    static const char chinese[] =
        "名稱,警報編號,緯度,經度\n許功蓋,7,22.3,114.17\n"
        "深水埗,120000,-33.5,-70.25\n";
    static const char western[] = HEADER "7,22.3°N,114.17°E\n120000,33.5°S,70.25°W\n";
    static const char *const cases[][2] = {
        {"UTF-16", chinese},
        {"BIG5-HKSCS", chinese},
        {"GB18030", chinese},
        {"UTF-16BE", western},
        {"UTF-16LE", western},
        {"WINDOWS-1252", western},
        {"MACINTOSH", "7,22.3,114.17,Café Å\r120000,-33.5,-70.25,Peña\r"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char bytes[512] = "";
        char *in = (char *)cases[i][1];
        char *out = bytes;
        size_t left = strlen(in);
        size_t room = sizeof bytes;
        iconv_t converter = iconv_open(cases[i][0], "UTF-8");
        assert_int_equal(iconv(converter, &in, &left, &out, &room), 0);
        iconv_close(converter);
        assert_usual(bytes, sizeof bytes - room);
    }
}

TEST(a_bad_row_is_named_by_its_line)
{
    static const char *const cases[][2] = {
        {HEADER "7,114.17,22.3\n",
         "line 2: Latitude \"114.17\" is out of range; Latitude and "
         "Longitude seem swapped"},
        {HEADER "\r\n\r7,95,114\n", "line 4: Latitude \"95\" is out of range, -90 to 90"},
        {"sep=,\n" HEADER "7,22,-180.1\n", "line 3: Longitude \"-180.1\" is out of range"},
        {HEADER "7,22.3,114.1\n007,22.3,114.2\n", "line 3: alarm 7 has another position on line 2"},
        {"lat,lon,alarm,name\n1,1,1,\"a\r\nb\"\n1,,2\n", "line 4: Longitude is empty"},
        {HEADER "1000000,22.3,114.1\n", "line 2: AlarmNumber \"1000000\" is not a whole number"},
        {HEADER "-1,22.3,114.1\n", "line 2: AlarmNumber \"-1\""},
        {HEADER "7.5,22.3,114.1\n", "line 2: AlarmNumber \"7.5\""},
        {HEADER "12.000,22.3,114.1\n", "line 2: AlarmNumber \"12.000\""},
        {HEADER "1.2E+05,22.3,114.1\n", "line 2: AlarmNumber \"1.2E+05\""},
        {HEADER "7,nan,114.1\n", "line 2: Latitude \"nan\" is not in decimal degrees"},
        {HEADER "7,0x10,114.1\n", "line 2: Latitude \"0x10\""},
        {HEADER "7,22°18',114.1\n", "line 2: Latitude \"22°18'\""},
        {HEADER "7,22.3E,114.1N\n", "line 2: Latitude \"22.3E\""},
        {HEADER "7,-22.3S,114.1\n", "line 2: Latitude \"-22.3S\""},
        {HEADER "7,0,0\n", "line 2: 0, 0 is in the ocean"},
        {HEADER "7,22,3,114,17\n", "line 2: it has 5 cells, not 3"},
        {"7,22,3,114,17\n", "line 1: it has 5 cells, not 3"},
        {"7,north,east\n8,22.3,114.1\n", "line 1: Latitude \"north\""},
        {"A7,22.3,114.1\n8,22.3,114.1\n", "line 1: AlarmNumber \"A7\""},
        {"22.3,114.1,7\n", "line 1: AlarmNumber \"22.3\""},
        {"Title\nAlarm,X,Y\n7,22.3,14.1\n", "line 2: the header has no Latitude column"},
        {"Alarm,Lat,Lon,Lon\n7,1,2,3\n", "line 1: the header has more than one Longitude column"},
        {"7,22.3,114.1,\"A\n8,22.3,114.1,\"B\"\n", "line 1: a quote is not closed"},
        {"7,22.3,114.1\n8,22.3,114.1,\"B\n9,1,1\n", "line 2: a quote is not closed"},
        {HEADER "1,,\n2,,\n3,,\n4,,\n5,,\n", "line 4: Latitude is empty. In all, 5 rows are bad"},
        {HEADER, "it lists no alarm"},
        {"", "it lists no alarm"},
    };
    struct error err;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        if (cfats_premises_read(cases[i][0], strlen(cases[i][0]), &err))
            fail_msg("%s was taken", cases[i][0]);
        assert_contains(err.text, cases[i][1]);
    }
    assert_null(cfats_premises_read("PK\3\4\24\0\0\0\377", 9, &err));
    assert_contains(err.text, "save it as CSV");
}

static void add_cell(struct buf *file, const char *text, char separator, uint64_t *seed)
{
    bool is_quoted = strchr(text, separator) || strchr(text, '\n') || unit_random(seed, 4) == 0;
    buf_printf(file, is_quoted ? "\"%s\"%c" : "%s%c", text, separator);
}

TEST(random_csv_files_give_what_was_written)
{
    static const char *const ends[] = {"\n", "\r\n", "\r"};
    static const char *const names[] = {"", "1;2;3", "4,5,6", "a\tb", "two\nlines", "彌敦道"};
    for (uint64_t round = 0; round < 100; round++) {
        uint64_t seed = round;
        char separator = ",;\t"[unit_random(&seed, 3)];
        char mark = ".,"[unit_random(&seed, 2)];
        const char *end = ends[unit_random(&seed, COUNT_OF(ends))];
        size_t turn = unit_random(&seed, 4);
        int rows = 1 + (int)unit_random(&seed, 20);
        struct buf file = {0};
        for (int row = 0; row <= rows; row++) {
            char cells[4][32] = {"AlarmNumber", "Latitude", "Longitude", "Name"};
            if (row > 0) {
                snprintf(cells[0], 32, "%0*d", (int)unit_random(&seed, 7), row * 49999);
                snprintf(cells[1], 32, "%d%c25", row, mark);
                snprintf(cells[2], 32, "-%d%c5", row * 8, mark);
                snprintf(cells[3], 32, "%s", names[unit_random(&seed, COUNT_OF(names))]);
            }
            for (size_t i = 0; i < 4; i++)
                add_cell(&file, cells[(i + turn) % 4], separator, &seed);
            buf_truncate(&file, file.len - 1);
            buf_puts(&file, end);
        }
        struct error err;
        struct cfats_premises *premises = cfats_premises_read(file.data, file.len, &err);
        if (!premises)
            fail_msg("%s: %s", file.data, err.text);
        for (int row = 1; row <= rows; row++)
            assert_at(premises, row * 49999, row + 0.25, -row * 8 - 0.5);
        cfats_premises_free(premises);
        buf_free(&file);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_layout_gives_the_same_places),
        cmocka_unit_test(every_encoding_gives_the_same_places),
        cmocka_unit_test(a_bad_row_is_named_by_its_line),
        cmocka_unit_test(random_csv_files_give_what_was_written),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
