/* Timestamps and time zones. */
#include "../unit.h"

#include "util/time_zone.h"
#include "util/timestamp.h"

#define HOUR 3600

static struct timestamp parsed(const char *text)
{
    struct timestamp time;
    struct error err;
    if (!timestamp_parse(text, &time, &err))
        fail_msg("%s", err.text);
    return time;
}

static int64_t at(const char *text)
{
    return parsed(text).instant;
}

TEST(every_spelling_gives_the_same_instant)
{
    static const struct {
        const char *text;
        bool is_standard;
    } cases[] = {
        {"2026-03-01T15:15:00Z", true},
        {"2026-03-01T10:15:00-05:00", true},
        {"2026-03-02T05:15:00.000+14:00", true},
        {"2026-03-01T15:15:00.0000009Z", true},
        {"2026-03-01 15:15:00Z", false},
        {"2026/03/01 23:15:00 +0800", false},
        {"2026-03-01t15:15:00,0z", false},
        {"20260301T151500Z", false},
        {"2026-03-01T15:15Z", false},
        {"2026-03-01T16:15:00+01", false},
        {"2026-03-01 15:15:00 UTC", false},
        {"2026-03-02T06:15:00+15:00", false},
        {"2026-03-01T10:15-05:00[America/New_York]", false},
        {"2026-03-01T15:15:00Z[UTC]", false},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct timestamp time = parsed(cases[i].text);
        assert_int_equal(time.instant, 1772378100 * SECOND);
        assert_true(time.has_offset);
        assert_int_equal(time.is_standard, cases[i].is_standard);
    }
}

TEST(the_ends_of_a_minute_a_day_and_a_month)
{
    assert_int_equal(at("2016-12-31T23:59:60.5Z"), at("2017-01-01T00:00:00Z") - 1);
    assert_int_equal(at("2024-02-29T24:00:00Z"), at("2024-03-01T00:00:00Z"));
    assert_int_equal(at("1969-12-31T23:59:59.75Z"), -250 * MILLISECOND);
}

TEST(a_bad_time_is_refused_and_quoted)
{
    static const char *const texts[] = {
        "",
        "yesterday",
        "2026-03-01",
        "2026-02-29T00:00:00Z",
        "2026-13-01T00:00:00Z",
        "2026-00-10T00:00:00Z",
        "2026-04-31T00:00:00Z",
        "2026-03-01T24:00:01Z",
        "2026-03-01T10:60:00Z",
        "2026-03-01T10:15:61Z",
        "2026-03-01T10:15:00.Z",
        "2026-03-01T10:15:00+24:00",
        "2026-03-01T10:15:00+05:60",
        "2026-03-01T10:15:00+05:",
        "2026-03-01T10:15:00Zulu",
        "2026-03-01T10:15:00 EST",
        "0000-12-31T00:00:00Z",
        "9999-12-311120-15",
        "0001-01-01T00:00:00+20:00",
        "2026-03-01T10:15:00[Europe/Paris]",
        "2026-03-01T10:15:00Z[UTC",
    };
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        struct timestamp time;
        struct error err;
        assert_false(timestamp_parse(texts[i], &time, &err));
        assert_contains(err.text, texts[i]);
    }
}

TEST(an_offset_is_assumed_only_where_none_is_given)
{
    struct timestamp bare = parsed("2026-03-01T08:00:00");
    struct timestamp given = parsed("2026-03-01T00:00:00Z");
    timestamp_assume_offset(&bare, 8 * HOUR);
    timestamp_assume_offset(&given, 8 * HOUR);
    assert_false(bare.has_offset);
    assert_int_equal(bare.instant, given.instant);
    assert_int_equal(bare.offset, 8 * HOUR);
    assert_int_equal(given.offset, 0);
}

TEST(formatting_uses_the_fewest_decimals_and_a_legal_offset)
{
    assert_string_equal(timestamp_format(0, 0).text, "1970-01-01T00:00:00Z");
    assert_string_equal(timestamp_format(-1, 0).text, "1969-12-31T23:59:59.999999Z");
    assert_string_equal(timestamp_format(120000, -1800).text, "1969-12-31T23:30:00.120-00:30");
    assert_string_equal(timestamp_format(0, 15 * HOUR).text, "1970-01-01T00:00:00Z");
    assert_string_equal(timestamp_format(0, -2670).text, "1970-01-01T00:00:00Z");
}

TEST(what_is_formatted_parses_back)
{
    uint64_t seed = 1;
    int64_t first = at("0001-01-02T00:00:00Z");
    uint64_t seconds = (uint64_t)((at("9999-12-31T00:00:00Z") - first) / SECOND);
    for (int i = 0; i < 20000; i++) {
        int64_t instant = first + (int64_t)unit_random(&seed, seconds) * SECOND +
                          (int64_t)unit_random(&seed, 1000) * (i % 2 ? 1 : MILLISECOND);
        int offset = ((int)unit_random(&seed, 28 * 60 + 1) - 14 * 60) * 60;
        struct timestamp time = parsed(timestamp_format(instant, offset).text);
        assert_int_equal(time.instant, instant);
        assert_int_equal(time.offset, offset);
        assert_true(time.is_standard);
    }
}

static struct time_zone *loaded(const char *name)
{
    struct error err;
    struct time_zone *zone = time_zone_load(name, &err);
    if (!zone)
        fail_msg("%s", err.text);
    return zone;
}

TEST(a_zone_changes_on_the_second)
{
    setenv("TZ", "Asia/Tokyo", 1);
    struct time_zone *zone = loaded("America/New_York");
    assert_string_equal(getenv("TZ"), "Asia/Tokyo");
    assert_int_equal(time_zone_offset_at(zone, at("2024-03-10T07:00:00Z") - 1), -5 * HOUR);
    assert_int_equal(time_zone_offset_at(zone, at("2024-03-10T07:00:00Z")), -4 * HOUR);
    assert_int_equal(time_zone_offset_at(zone, at("1900-07-01T00:00:00Z")), -5 * HOUR);

    int64_t skipped = at("2024-03-10T02:30:00");
    int64_t twice = at("2024-11-03T01:30:00");
    assert_int_equal(time_zone_offset_of_local(zone, skipped, skipped + DAY), -5 * HOUR);
    assert_int_equal(time_zone_offset_of_local(zone, twice, at("2024-11-03T05:31:00Z")), -4 * HOUR);
    assert_int_equal(time_zone_offset_of_local(zone, twice, at("2024-11-03T06:31:00Z")), -5 * HOUR);
    time_zone_free(zone);
}

TEST(a_local_time_converts_back_to_its_instant)
{
    static const char *const names[] = {"Europe/Dublin", "Australia/Lord_Howe", "Pacific/Apia",
                                        "Asia/Hong_Kong", "utc"};
    uint64_t seed = 2;
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct time_zone *zone = loaded(names[i]);
        /* Steps shorter than any change, through the year in which Apia skipped a day. */
        for (int64_t now = at("2011-03-01T00:00:00Z"); now < at("2012-03-01T00:00:00Z");
             now += (int64_t)unit_random(&seed, 1800) * SECOND) {
            int offset = time_zone_offset_at(zone, now);
            assert_int_equal(time_zone_offset_of_local(zone, now + offset * SECOND, now), offset);
        }
        time_zone_free(zone);
    }
}

TEST(what_is_no_zone_is_refused_rather_than_taken_as_utc)
{
    static const char *const names[] = {
        "", "Mars/Olympus", "Asia", "/Asia/Hong_Kong", "../zoneinfo/UTC", "leapseconds", "+08:00"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct error err;
        assert_null(time_zone_load(names[i], &err));
        assert_contains(err.text, "is not a time zone");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_spelling_gives_the_same_instant),
        cmocka_unit_test(the_ends_of_a_minute_a_day_and_a_month),
        cmocka_unit_test(a_bad_time_is_refused_and_quoted),
        cmocka_unit_test(an_offset_is_assumed_only_where_none_is_given),
        cmocka_unit_test(formatting_uses_the_fewest_decimals_and_a_legal_offset),
        cmocka_unit_test(what_is_formatted_parses_back),
        cmocka_unit_test(a_zone_changes_on_the_second),
        cmocka_unit_test(a_local_time_converts_back_to_its_instant),
        cmocka_unit_test(what_is_no_zone_is_refused_rather_than_taken_as_utc),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
