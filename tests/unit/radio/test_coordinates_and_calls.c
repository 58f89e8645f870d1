/* Coordinates, and the rules that any stream of TETRA events must leave true. */
#include "../unit.h"

#include <math.h>

#include "radio/coordinates.h"
#include "radio/sip_body.h"
#include "util/text.h"

TEST(known_codes_give_their_degrees)
{
    static const struct {
        uint32_t latitude, longitude;
        struct position at;
    } cases[] = {{4473924, 93206, {48, 2}},
                 {12582912, 12582912, {-45, -90}},
                 {3798026, 13329232, {40.7484, -73.9857}},
                 {0x7fffff, 0x7fffff, {90, 180}},
                 {0xffffff, 0x800000, {-90, -180}}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_true(fabs(coordinates_latitude(cases[i].latitude) - cases[i].at.latitude) < 1.1e-5);
        assert_true(fabs(coordinates_longitude(cases[i].longitude) - cases[i].at.longitude) <
                    2.2e-5);
    }
    assert_false(signbit(coordinates_latitude(0x800000)));
}

TEST(decoding_undoes_encoding_to_within_a_step)
{
    uint64_t seed = 1;
    for (int i = 0; i < 100000; i++) {
        double latitude = (double)unit_random(&seed, 179999999) / 1e6 - 89.999999;
        double longitude = (double)unit_random(&seed, 360000000) / 1e6 - 180;
        uint32_t north = (uint32_t)floor(fabs(latitude) * 0x800000 / 90);
        uint32_t east = (uint32_t)(int32_t)floor(longitude * 0x1000000 / 360) & 0xffffff;
        uint32_t south = latitude < 0 ? 0x800000 : 0;
        assert_true(fabs(coordinates_latitude(north | south) - latitude) <= 90.0 / 0x800000);
        assert_true(fabs(coordinates_longitude(east) - longitude) <= 180.0 / 0x800000);
    }
}

TEST(the_uri_is_found_in_any_form_of_address)
{
    static const char *const addresses[] = {"sip:a@b", " sip:a@b ;tag=1", "<sip:a@b>;tag=1",
                                            "A B <sip:a@b>, <tel:1>", "\"\\\" <x>\" <sip:a@b"};
    for (size_t i = 0; i < COUNT_OF(addresses); i++) {
        char *uri = radio_sip_body_uri(addresses[i]);
        assert_string_equal(uri, "sip:a@b");
        free(uri);
    }
}

/* Every record so far. */
struct log {
    struct states states;
    struct group records;
};

static const char *latest_state(struct states *states, const char *key)
{
    const struct group *records = &((struct log *)states)->records;
    for (size_t n = records->count; n-- > 0;) {
        const struct event *event = &records->entries[n].event;
        for (size_t i = 0; i < event->detail_count; i++)
            if (builder_is_state(event, i) && text_same(event->details[i].value, key))
                return event->details[i + 1].value;
    }
    return NULL;
}

static void add_random_event(struct buf *out, uint64_t *seed, int64_t now)
{
    static const char *const actions[] = {"incoming", "connected", "disconnected"};
    static const char *const steps[] = {"add", "ceased", "removed", "emergencyCallDisconnected"};
    int number = (int)unit_random(seed, 2);
    int unit = (int)unit_random(seed, 3);
    switch (unit_random(seed, 4)) {
    case 0:
        buf_printf(out, "<Call_Event><tetraCallId>%d</tetraCallId><action>%s</action></Call_Event>",
                   number, actions[unit]);
        break;
    case 1:
        buf_printf(out, "<Call_PTTEvent><tetraCallId>%d</tetraCallId><ceased/></Call_PTTEvent>",
                   number);
        break;
    case 2:
        buf_printf(out,
                   "<Call_PTTEvent><tetraCallId>%d</tetraCallId><granted><txGrant>granted</txGrant>"
                   "<workstationId>%d</workstationId></granted></Call_PTTEvent>",
                   number, unit);
        break;
    default:
        buf_printf(out,
                   "<Call_UnitInEmergencyEvent><tetraCallId>%d</tetraCallId><unitInEmg><fssn>%d"
                   "</fssn></unitInEmg><emgInfo>%s</emgInfo><tstamp>%s</tstamp>"
                   "</Call_UnitInEmergencyEvent>",
                   number, unit, steps[unit_random(seed, 4)], timestamp_format(now, 0).text);
    }
}

static void check_record(const struct group *records, size_t index)
{
    const struct event *event = &records->entries[index].event;
    size_t in_call = 0;
    size_t in_incident = 0;
    bool is_talking = false;
    for (size_t i = 0; i < index; i++) {
        const struct event *earlier = &records->entries[i].event;
        if (text_same(earlier->incident_id, event->incident_id)) {
            assert_string_not_equal(earlier->type, "ClearIncident");
            in_incident++;
        }
        if (!text_same(earlier->call_id, event->call_id))
            continue;
        in_call++;
        if (text_ends(earlier->type, "Media"))
            is_talking = text_same(earlier->type, "StartMedia");
        if (text_same(earlier->type, "EndCall"))
            assert_non_null(event_detail(event, "EmgInfo"));
    }
    assert_int_equal(in_call == 0, text_same(event->type, "StartCall"));
    assert_int_equal(event->incident_id && in_incident == 0,
                     text_same(event_detail(event, "Emergency"), "opened"));
    if (text_ends(event->type, "Media") || text_same(event->type, "EndCall"))
        assert_int_equal(is_talking, text_same(event->type, "EndMedia"));
}

TEST(calls_spurts_and_incidents_start_once_and_end_once)
{
    struct key *key = key_generate();
    struct record_signer signer = {"a.example", "e.a.example", key};
    struct settings settings = {.radio_call_silence = 3600 * SECOND};
    struct log log = {.states = {latest_state}};
    uint64_t seed = 5;
    int64_t now = 20000 * DAY;
    for (int i = 0; i < 500; i++) {
        now += unit_random(&seed, 40) ? SECOND : DAY;
        struct group owner = {0};
        struct radio_received post = {
            .origin = mem_copy("gw"), .arrived = now, .time.instant = now};
        add_random_event(&post.bytes, &seed, now);
        radio_received_read(&post, NULL);
        assert_null(post.fault);
        radio_ingest_add(radio_ingest_new(&signer, &settings, &owner), &post);
        owner.txn->compose(owner.txn, &log.states, &log.records);
        group_free(&owner);
    }
    assert_true(log.records.count > 500);
    for (size_t i = 0; i < log.records.count; i++)
        check_record(&log.records, i);
    group_free(&log.records);
    key_free(key);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(known_codes_give_their_degrees),
        cmocka_unit_test(decoding_undoes_encoding_to_within_a_step),
        cmocka_unit_test(the_uri_is_found_in_any_form_of_address),
        cmocka_unit_test(calls_spurts_and_incidents_start_once_and_end_once),
    };
    xml_init();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
