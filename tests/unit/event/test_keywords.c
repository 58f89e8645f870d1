/* A record is found by what it says, however the search terms are written. */
#include "../unit.h"

#include "event/keywords/keywords.h"
#include "event/keywords/pasted_id.h"
#include "event/keywords/tokenizer.h"
#include "event/keywords/tsquery.h"
#include "event/parse/jws.h"
#include "event/parse/reader.h"
#include "util/encoding.h"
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

static bool matches(const char *terms, const struct strlist *keywords)
{
    char *query = tsquery_of(terms);
    const char *at = query;
    bool answer = !query || holds_any(&at, keywords);
    assert_true(!at || !*at);
    for (size_t i = 0; i < keywords->count; i++)
        assert_null(strpbrk(keywords->items[i], " '@\\"));
    free(query);
    return answer;
}

static bool finds(const char *terms, const char *words)
{
    struct keywords keywords = keywords_of_words(words);
    bool answer = matches(terms, &keywords.list);
    strlist_free(&keywords.list);
    return answer;
}

/* Of a REST event, whose other members are given as JSON. */
static struct keywords keywords_of_event(const char *type, const char *members)
{
    struct context context = {.sender = SENDER_ANONYMOUS, .format = FORMAT_JWS};
    struct entry entry = {0};
    struct buf bytes = {0};
    struct error err;
    char *json = mem_format(
        "{\"logEventType\":\"%s\",\"timestamp\":\"2026-03-01T10:00:00Z\","
        "\"elementId\":\"chfe7.psap.example\",%s}",
        type, members);
    buf_puts(&bytes, "{\"protected\":\"" JWS_UNSIGNED_HEADER "\",\"payload\":\"");
    encoding_base64url(&bytes, json, strlen(json));
    buf_puts(&bytes, "\",\"signature\":\"\"}");
    record_make(&entry.record, id_new(), "logger.example", &context, &bytes);
    if (!reader_read(&entry.record, &entry.event, &err))
        fail_msg("%s", err.text);
    struct keywords keywords = keywords_of(&entry);
    entry_free(&entry);
    free(json);
    return keywords;
}

static void assert_event_found(const char *terms, const char *type, const char *members,
                               bool is_found)
{
    struct keywords keywords = keywords_of_event(type, members);
    if (matches(terms, &keywords.list) != is_found)
        fail_msg("%s in %s", terms, members);
    strlist_free(&keywords.list);
}

TEST(numbers_are_found_at_any_depth)
{
    static const struct {
        const char *members;
        bool is_found;
    } cases[] = {
        {"\"caller\":{\"lines\":[{\"tel\":\"+1 (202) 555-0131\"}]}", true},
        {"\"caller\":[[2025550131]]", true},
        {"\"caller\":{\"note\":\"try 3035550100 202.555.0131 later\"}", true},
        {"\"text\":\"<presence entity='pres:2025550131@osp.example'/>\"", true},
        {"\"a\":{\"b\":\"<c><d>2025550131</d></c>\"}", true},
        {"\"a\":{\"b\":\"BYE sip:x SIP/2.0\\nX-ANI: 2025550131\\n\\n\"}", true},
        {"\"a\":{\"latitude\":\"20.25550131\",\"hash\":\"ab2025550131\"}", false},
        {"\"a\":{\"day\":\"2025-55-01 31\",\"offerSdp\":\"o=- 2025550131\"}", false},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_event_found("2025550131", "LocationResponseLogEvent", cases[i].members,
                           cases[i].is_found);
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
        {"+1 202 555 0147", "(202) 555-0147 12/25 10:02", true},
        {"+44 (0)20 7946 0000", "+442079460000", true},
        {"202_555_0147", "2025550147", true},
        {"From: <sip:%2B12025550147@a.example;user=phone>;tag=7", "ring 202-555-0147", true},
        {"sip:+12025550148@a.example", "sip:+12025550147@a.example", false},
        {"tel:", "smoke", false},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        if (finds(cases[i].terms, cases[i].words) != cases[i].is_found)
            fail_msg("%s in %s", cases[i].terms, cases[i].words);
}

TEST(spellings_find_each_other)
{
    static const char *const groups[][5] = {
        {"27 Elm St", "27 Elm Street", "27 ELM STR."},
        {"St. Marys Rd", "Saint Marys Road"},
        {"4 N Oak Blvd Apt 2", "4 North Oak Boulevard, apartment 2"},
        {"Oak Ave NE", "Oak Avenue Northeast", "Oak Av North East", "Oak Ave N.E.",
         "Oak Ave north-east"},
        {"W 5th Xing", "West Fifth Crossing"},
        {"I95 mile 112", "I-95 MM 112", "I 95 milepost 112", "Interstate 95 mile marker 112",
         "I95 MP112"},
        {"US101", "US-101", "U.S. 101"},
        {"I95 202", "I 95 202"},
        {"\u5f4c\u6566\u9053\u6fc3\u7159", "\u5f25\u6566\u9053\u6d53\u70df"},
        {"\u885e\u751f", "\u885b\u751f", "\u536b\u751f"},
        {"\u88cf", "\u88e1", "\u91cc"},
        {"\u5c4b\u90a8", "\u5c4b\u6751"},
        {"\u4e7e\u9686", "\u5e72\u9686"}, /* a converter of phrases would keep this name as it is */
    };
    for (size_t i = 0; i < COUNT_OF(groups); i++)
        for (size_t a = 0; a < COUNT_OF(groups[i]) && groups[i][a]; a++)
            for (size_t b = 0; b < COUNT_OF(groups[i]) && groups[i][b]; b++)
                if (!finds(groups[i][a], groups[i][b]))
                    fail_msg("%s in %s", groups[i][a], groups[i][b]);
}

TEST(other_places_are_not_found)
{
    static const char *const cases[][2] = {
        {"Elm Street", "Elm Avenue"},
        {"Marys Street", "Saint Marys"},
        {"Elm St", "Elm Station"},
        {"Oak NE", "Oak North"},
        {"Oak North East", "Oak NW"},
        {"I-9", "I95"},
        {"I95", "US 95"},
        {"south", "it's here"},
        {"island", "it is here"},
        {"\u70df\u6d53", "\u6fc3\u7159"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        if (finds(cases[i][0], cases[i][1]))
            fail_msg("%s in %s", cases[i][0], cases[i][1]);
}

/* Records keep these keywords until they are derived again. Release 0.1.0 made them: never edit. */
TEST(the_first_releases_keywords_still_match)
{
    static const char *const cases[][7] = {
        {"27 n quillfeather street st marys", "27 N Quillfeather Street", "St Marys", "quill str",
         "027"},
        {"i 95 mile 112", "I-95 Mile 112", "95 112", "i 95 112"},
        {("ann sip 12025550147 osp example user phone #12025550147 #2025550147 #025550147 #25550147"
          " #5550147 #550147 #50147 #0147 =12025550147"),
         "\"Ann\" <sip:+12025550147@osp.example;user=phone>", "(202) 555-0147", "0147",
         "sip:", "osp.example", "sip:ann@osp.example"},
        {"\u5f4c \u5f4c\u6566 \u6566 \u6566\u9053 \u9053 7 \u6a13", "\u5f4c\u6566\u90537\u6a13",
         "\u5f4c"},
        {("44 0 20 7946 #4402079460000 #402079460000 #02079460000 #2079460000 #079460000 #79460000"
          " #9460000 #460000 #60000 #0000 =4402079460000"),
         "+44 (0)20 7946 0000", "020 7946 0000"},
        {"call id c1 osp example", "Call-ID: c1@osp.example", "Call-ID:", "c1"},
        {"tel 2b12 flat 7", "tel:%2B12", "flat 007"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct strlist keywords = {0};
        strlist_add_words(&keywords, cases[i][0]);
        for (size_t j = 1; j < COUNT_OF(cases[i]) && cases[i][j]; j++)
            if (!matches(cases[i][j], &keywords))
                fail_msg("%s in %s", cases[i][j], cases[i][0]);
        strlist_free(&keywords);
    }
}

TEST(a_number_is_found_in_any_identity_header_of_any_message)
{
    static const char *const starts[] = {"INVITE urn:service:sos SIP/2.0", "SIP/2.0 183 Progress",
                                         "UPDATE sip:a.example SIP/2.0"};
    static const char *const headers[] = {
        "P-Asserted-Identity: <sip:a@b>\\nP-Asserted-Identity: <tel:+12025550113>",
        "P-Asserted-Identity: \\\"Doe, <J>\\\" <sip:a@b>,\\n <tel:+1-202-555-0113;cpc=ordinary>",
        "P-Preferred-Identity: tel:+1 202 555 0113",
        "Remote-Party-ID: \\\"202 555 0113\\\" <sip:anonymous@b>;party=calling",
        "m: <sip:2025550113@192.0.2.1:5060;transport=tcp>",
        "f: sips:%2B1(202)555-0113@b;tag=1",
        "b: <sip:+12025550113>",
        "Diversion: <sip:5550100;rn=+12025550113;npdi@b>;reason=unknown",
        "History-Info: <sip:a@b?Reason=SIP%3Bcause%3D302>;index=1,<sip:202.555.0113@b>;index=1.1",
        "History-Info: <sip:mail@b;target=sip:+12025550113%40b;cause=486>",
        "Refer-To: <sip:a@b?Referred-By=%3Ctel%3A%2B12025550113%3E>",
        "P-Charge-Info: 2025550113;npi=ISDN",
        "X-ANI : 202_555_0113",
    };
    static const char *const queries[] = {"(202) 555-0113", "+12025550113", "tel:+1-202-555-0113",
                                          "sip:2025550113@other.example", "555 0113"};
    for (size_t i = 0; i < COUNT_OF(starts) * COUNT_OF(headers); i++) {
        char *members = mem_format("\"text\":\"%s\\nCall-ID: 1\\n%s\\n\\n\"",
                                   starts[i % COUNT_OF(starts)], headers[i / COUNT_OF(starts)]);
        for (size_t j = 0; j < COUNT_OF(queries); j++)
            assert_event_found(queries[j], "CallSignalingMessage", members, true);
        assert_event_found("202 555 0114", "CallSignalingMessage", members, false);
        free(members);
    }
}

TEST(what_the_timeline_shows_finds_its_event)
{
    static const struct {
        const char *terms, *type, *members;
        bool is_found;
    } cases[] = {
        {"(202) 555-0111", "CallStart", "\"from\":\"sip:+12025550111@osp.example\"", true},
        {"+1 202 555 0111", "GatewayCall", "\"pAni\":2025550111", true},
        {"+442079460000", "CallStart", "\"from\":\"+44 (0)20 7946 0000\"", true},
        {"jdoe", "CallEnd", "\"agencyAgentId\":\"JDoe@psap.example\"", true},
        {"jdoe@psap.example", "CallEnd", "\"agencyAgentId\":\"sip:JDoe@psap.example\"", true},
        {"jdoe@fire.example", "CallEnd", "\"agencyAgentId\":\"JDoe@psap.example\"", false},
        {"doe", "CallEnd", "\"agencyAgentId\":\"jane.doe@psap.example\"", true},
        {"417", "CallEnd", "\"agencyAgentId\":\"00417@psap.example\"", true},
        {"POS-12", "CallEnd", "\"agencyPositionId\":\"pos-12\"", true},
        {"pos-1", "CallEnd", "\"agencyPositionId\":\"pos-12\"", false},
        {"1-4432@192.0.2.7", "CallEnd", "\"callIdSip\":\"1-4432@192.0.2.7\"", true},
        {"1-4432", "CallEnd", "\"callIdSip\":\"1-4432@192.0.2.7\"", true},
        {"1-4432@192.0.2.7", "CallEnd", "\"callIdSip\":\"1-4432@192.0.2.71\"", false},
        {"Call-ID: a84B4c@[::1]", "CallEnd", "\"callIdSip\":\"a84B4c@[::1]\"", true},
        {"\u201cYzE_Nj~A..\u201d", "CallEnd", "\"callIdSip\":\"YzE_Nj~A..\"", true},
        {"007", "CallEnd", "\"callIdSip\":\"007\"", true},
        {"k2@b", "CallSignalingMessage", "\"text\":\"BYE sip:a SIP/2.0\\ni: k2@b\\n\\n\"", true},
        {"486 busy", "CallSignalingMessage", "\"text\":\"SIP/2.0 486 Busy Here\\n\\n\"", true},
        {"5550111", "CallSignalingMessage", "\"text\":\"INVITE tel:5550111 SIP/2.0\"", true},
        {"5550111", "CallSignalingMessage", "\"text\":\"ACK x SIP/2.0\\nCSeq: 5550111\"", false},
        {"2025550111", "SipRecMetadata", "\"text\":\"<a><b aor='tel:+12025550111'/></a>\"", true},
        {"2025550111", "SipRecMetadata", "\"text\":\"<a><b aor='2025550111@b'/></a>\"", true},
        {"sip:ann@b.example", "SipRecMetadata", "\"text\":\"<b aor='sip:ann@b.example'/>\"", true},
        {"urn:q:7-2", "LostQuery", "\"queryId\":\"urn:q:7-2\"", true},
        {"overflow7", "Route", "\"ruleId\":\"overflow7\"", true},
        {"north.example", "Route", "\"recipientUri\":\"sip:sos@north.example\"", true},
        {"callHold", "CallStateChange", "\"state\":\"callHold\"", true},
        {"chfe7", "CallProcess", "\"direction\":\"incoming\"", true},
        {"fire.example", "AdditionalAgency", "\"agencyId\":\"fire.example\"", true},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_event_found(cases[i].terms, cases[i].type, cases[i].members, cases[i].is_found);
}

TEST(what_a_decoder_reads_finds_its_event)
{
    struct detail fact = {"Callback", "202_555_0111"};
    struct entry entry = {.record.context.sender = "chfe",
                          .event = {.headline = "Alert: smoke",
                                    .error = "locationUnknown",
                                    .facts = &fact,
                                    .fact_count = 1}};
    struct keywords keywords = keywords_of(&entry);
    assert_true(matches("smoke locationUnknown +12025550111", &keywords.list));
    assert_false(keywords.is_minor);
    strlist_free(&keywords.list);
}

TEST(plain_events_have_few_keywords)
{
    struct keywords routine = keywords_of_event("CallStateChange", "\"state\":\"callAnswered\"");
    struct keywords staffed =
        keywords_of_event("CallStart",
                          "\"agencyAgentId\":\"jdoe@psap.example\",\"agencyPositionId\":\"12\","
                          "\"callIdSip\":\"f81d4fae-7dec-11d0-a765-00a0c91e6bf6@192.0.2.7\","
                          "\"standardPrimaryCallType\":\"emergency\",\"to\":\"urn:service:sos\"");
    assert_int_equal(routine.list.count, 0);
    assert_int_equal(staffed.list.count, 3);
    assert_true(staffed.is_minor);
    strlist_free(&staffed.list);
}

TEST(a_long_text_leaves_room_for_the_agent)
{
    struct buf members = {0};
    buf_puts(&members, "\"agencyAgentId\":\"jdoe\",\"text\":\"");
    for (int i = 0; i < 2 * KEYWORDS_MAX; i++)
        buf_printf(&members, "w%dx ", i);
    buf_putc(&members, '"');
    assert_event_found("jdoe w999x", "Message", members.data, true);
    buf_free(&members);
}

TEST(any_run_of_a_texts_words_finds_it)
{
    static const char *const pieces[] = {"a",      "Fire",    "0",        "007",    "5550147",
                                         "-",      "'",       "\\",       "@",      "(",
                                         ")",      "+",       ":*",       "\u706b", "\u707d",
                                         "\u00c9", "e\u0301", "\uff15",   "\u202e", "\u0e44\u0e1f",
                                         "\u2100", "\ud55c",  "sip:",     "tel:",   "%2B",
                                         ";",      ">",       "St",       "I",      "95",
                                         "north",  "east",    "Call-ID:", "(0)",    "\u043f"};
    uint64_t seed = 6;
    for (int round = 0; round < 6000; round++) {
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
        char *id = pasted_id_clean(cases[i][0]);
        assert_string_equal(id, cases[i][1]);
        free(id);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_are_found_at_any_depth),
        cmocka_unit_test(queries_find_what_they_should),
        cmocka_unit_test(spellings_find_each_other),
        cmocka_unit_test(other_places_are_not_found),
        cmocka_unit_test(the_first_releases_keywords_still_match),
        cmocka_unit_test(a_number_is_found_in_any_identity_header_of_any_message),
        cmocka_unit_test(what_the_timeline_shows_finds_its_event),
        cmocka_unit_test(what_a_decoder_reads_finds_its_event),
        cmocka_unit_test(plain_events_have_few_keywords),
        cmocka_unit_test(a_long_text_leaves_room_for_the_agent),
        cmocka_unit_test(any_run_of_a_texts_words_finds_it),
        cmocka_unit_test(a_long_text_keeps_its_start_and_says_that_it_is_cut),
        cmocka_unit_test(an_id_is_extracted_from_pasted_text),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
