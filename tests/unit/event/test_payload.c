/* The ids, locations and text found in SIP messages and other payloads. */
#include "../unit.h"

#include "event/parse/payload.h"
#include "util/encoding.h"
#include "util/text.h"

#define CALL "urn:nena:uid:callid:7c41e09b52:bcf.example"
#define INCIDENT "urn:emergency:uid:incidentid:90d2f6aa13:bcf.example"
#define ANA "Ana Ruiz <sip:+13035550142@osp.example>"

#define INVITE "INVITE urn:service:sos SIP/2.0\r\nCall-ID: 77@osp.example\r\n"
#define MESSAGE                                                                                    \
    "MESSAGE urn:service:sos SIP/2.0\r\n"                                                          \
    "From: \"Ana Ruiz\" <sip:+13035550142@osp.example>;tag=9\r\n"                                  \
    "Call-ID: 77@osp.example\r\n"                                                                  \
    "CSeq: 4 MESSAGE\r\n"
#define PLAIN "Content-Type: text/plain\r\n"
#define MIXED "Content-Type: multipart/mixed; boundary=cut\r\n\r\n"
#define CPIM "Content-Type: message/cpim\r\n\r\n"
#define LOCATION "Content-Type: application/pidf+xml\r\n"
#define PIDF_WITH(namespaces)                                                                      \
    "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\r\n"                                               \
    "<presence xmlns=\"urn:ietf:params:xml:ns:pidf\"" namespaces                                   \
    "><tuple><location-info>\r\n"                                                                  \
    "<g:Point srsName=\"urn:ogc:def:crs:EPSG::4326\"><g:pos>39.75 -104.5</g:pos></g:Point>\r\n"    \
    "</location-info></tuple></presence>\r\n"
#define PIDF PIDF_WITH(" xmlns:g=\"http://www.opengis.net/gml\"")

static struct event read_as(enum event_role role, const char *text)
{
    struct event event = {.role = role, .text = text_trim(mem_copy(text))};
    payload_read(&event);
    return event;
}

static void assert_noted(const struct event *event, const char *part)
{
    for (size_t i = 0; i < event->notes.count; i++)
        if (strstr(event->notes.items[i], part))
            return;
    fail_msg("no note has \"%s\" for \"%.400s\"", part, event->text);
}

/* A NULL note means that there must be none. */
static void assert_notes(const struct event *event, const char *note)
{
    if (note)
        assert_noted(event, note);
    else if (event->notes.count)
        fail_msg("\"%s\" is noted for \"%.400s\"", event->notes.items[0], event->text);
}

static void assert_located(const struct event *event)
{
    if (event->shapes.count != 1)
        fail_msg("%zu shapes are in \"%.600s\"", event->shapes.count, event->text);
    assert_true(event->shapes.items[0].centre.latitude == 39.75);
    assert_true(event->shapes.items[0].centre.longitude == -104.5);
}

/* `words` are the utterances, with a bar between them. */
static void assert_said(const struct event *event, const char *words)
{
    struct buf all = {0};
    for (size_t i = 0; i < event->utterance_count; i++)
        buf_printf(&all, "%s%s", i ? "|" : "", event->utterances[i].words);
    assert_string_equal(buf_text(&all), words);
    buf_free(&all);
}

TEST(ids_come_from_call_info)
{
    static const char *const headers[] = {
        "Call-Info: <" CALL
        ">;purpose=nena-CallId\r\n"
        "Call-Info: <" INCIDENT ">;purpose=emergency-IncidentId\r\n",
        "call-info : <http://adr.example/a,b>;purpose=icon,\r\n <" INCIDENT
        "> ; purpose=nena-"
        "IncidentId,\r\n\t<" CALL ">;purpose=nena-CallId\r\n",
        "Call-Info: " CALL "\nCall-Info: " INCIDENT "\n",
    };
    for (size_t i = 0; i < COUNT_OF(headers); i++) {
        char *text = mem_format(INVITE "%s\r\nCall-Info: <urn:nena:uid:callid:b:c>", headers[i]);
        struct event event = read_as(ROLE_SIGNALING, text);
        assert_string_equal(event.call_id, CALL);
        assert_string_equal(event.incident_id, INCIDENT);
        event_free(&event);
        free(text);
    }
}

TEST(the_event_header_overrides_call_info)
{
    struct event event = {.role = ROLE_SIGNALING,
                          .call_id = mem_copy("urn:nena:uid:callid:first:psap.example"),
                          .text = mem_copy(INVITE "Call-Info: <" CALL ">;purpose=nena-CallId")};
    payload_read(&event);
    assert_string_equal(event.call_id, "urn:nena:uid:callid:first:psap.example");
    assert_noted(&event, "another call");
    event_free(&event);
}

TEST(locations_are_found_in_loose_mime)
{
    static const char *const cases[][2] = {
        {INVITE LOCATION "\r\n" PIDF, NULL},
        {INVITE "c: application/pidf+xml\r\n\r\n\ufeff\r\n" PIDF, NULL},
        {INVITE PLAIN "\r\n" PIDF, NULL},
        {INVITE LOCATION PIDF, "no blank line"},
        {INVITE LOCATION "l: 12\r\n\r\n" PIDF, "Content-Length is 12"},
        {INVITE LOCATION "Content-Length: 99999999999999999999\r\n\r\n" PIDF, "Content-Length"},
        {INVITE LOCATION "\r\n" PIDF_WITH(""), "prefix g"},
        {INVITE MIXED "--cut\r\n" LOCATION "\r\n" PIDF "--cut--", NULL},
        {INVITE MIXED "--cut\r\n" LOCATION "Content-ID: <here@osp.example>\r\n" PIDF
                      "\r\n--cut\r\nContent-Type: application/sdp\r\nv=0\r\n--cut--",
         "no blank line"},
        {INVITE MIXED "--cut\r\n" LOCATION "\r\n" PIDF "--cut", "final boundary"},
        {INVITE MIXED "--other\r\n" LOCATION "\r\n" PIDF "--other--", "boundary"},
        {INVITE "Content-Type: Multipart/Mixed;\r\n\tboundary=\"a b\"\r\n\r\n--a b\r\n" MIXED
                "--cut\r\n" LOCATION "\r\n" PIDF "--cut--\r\n--a b--",
         NULL},
        {"SIP/2.0 200 OK\r\n" LOCATION "\r\n" PIDF, NULL},
        {"INVITE sip:a@b SIP/2.0\n    To: sip:a@b\n    " LOCATION "\n    " PIDF, "indented"},
        {PIDF, "does not start as a SIP message"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct event event = read_as(ROLE_SIGNALING, cases[i][0]);
        assert_located(&event);
        assert_said(&event, "");
        assert_notes(&event, cases[i][1]);
        event_free(&event);
    }
}

TEST(a_location_response_may_be_bare_or_wrapped)
{
    static const char *const texts[] = {
        PIDF,
        "NOTIFY sip:esrp.example SIP/2.0\r\n" LOCATION "\r\n" PIDF,
        "HTTP/1.1 200 OK\r\nContent-Type: application/held+xml\r\n\r\n" PIDF,
        "POST /lost HTTP/1.1\r\nHost: ecrf.example\r\n\r\n" PIDF,
    };
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        struct event event = read_as(ROLE_LOCATION, texts[i]);
        assert_located(&event);
        assert_notes(&event, NULL);
        event_free(&event);
    }
}

TEST(what_gives_no_location_is_noted_if_it_should_have)
{
    static const char *const cases[][2] = {
        {"<303> 555-0142 WPH2 12 ELM ST", NULL},
        {"<presence><tuple></presence>", "cannot be read"},
        {"<!DOCTYPE p [<!ENTITY e \"x\">]><p>&e;</p>", "DOCTYPE"},
        {"HTTP/1.1 200 OK\r\n" LOCATION "\r\nnot found", "cannot be read"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct event event = read_as(ROLE_LOCATION, cases[i][0]);
        assert_int_equal(event.shapes.count, 0);
        assert_notes(&event, cases[i][1]);
        event_free(&event);
    }
}

TEST(routing_gives_ids_and_no_shapes)
{
    struct event event = read_as(
        ROLE_ROUTING, "<r><nenaCallIncidentId callId='" CALL "' incidentTrackingId='" INCIDENT
                      "'/>"
                      "<Point xmlns='http://www.opengis.net/gml'><pos>1 2</pos></Point></r>");
    assert_string_equal(event.call_id, CALL);
    assert_string_equal(event.incident_id, INCIDENT);
    assert_int_equal(event.shapes.count, 0);
    event_free(&event);
}

TEST(message_requests_give_their_words)
{
    static const char *const cases[][3] = {
        {MESSAGE PLAIN "Content-Length:    6\r\n\r\nHelp\r\n", "Help", NULL},
        {MESSAGE "\r\none\r\n\r\n  two\rthree", "one\n\n  two\nthree", NULL},
        {MESSAGE PLAIN "l: 2\r\n\r\nAll of it", "All of it", "Content-Length is 2"},
        {MESSAGE PLAIN "Address: 4 Mill Lane", "Address: 4 Mill Lane", "no blank line"},
        {MESSAGE PLAIN "Subject: x\r\n\r\nFrom: upstairs", "From: upstairs", NULL},
        {MESSAGE "c: text/html\r\n\r\n<b>Go</b> <now>", "<b>Go</b> <now>", NULL},
        {MESSAGE MIXED "--cut\r\n" PLAIN "X-Part: 1\r\n\r\na\r\n--cutting\r\n--cut\r\n\r\nb\r\n"
                       "--cut\r\nContent-Type: image/jpeg\r\n\r\nJFIF\r\n--cut--",
         "a\n--cutting|b|[image/jpeg, not shown]", NULL},
        {MESSAGE MIXED "--cut\r\n" PLAIN "Floor: 3\r\n\r\nby the lift\r\n--cut--",
         "Floor: 3\n\nby the lift", "no blank line"},
        {MESSAGE MIXED "no parts at all", "no parts at all", "boundary"},
        {MESSAGE "c: multipart/alternative;boundary=cut\r\n\r\n--cut\r\n" PLAIN "\r\nGo\r\n"
                 "--cut\r\nContent-Type: text/html\r\n\r\n<p>Go</p>\r\n--cut--",
         "Go", NULL},
        {MESSAGE "c: text/plain; charset=iso-8859-1\r\n"
                 "Content-Transfer-Encoding: quoted-printable\r\n\r\nNi=F1o ca=\r\n=EDdo = mal",
         "Ni\u00f1o ca\u00eddo = mal", NULL},
        {MESSAGE "c: text/plain;charset=UTF-16BE\r\nContent-Transfer-Encoding: BASE64\r\n\r\n"
                 "ZVFUfQ==",
         "\u6551\u547d", NULL},
        {MESSAGE "Content-Transfer-Encoding: base64\r\n\r\nSGkAeW91", "Hi\ufffdyou", NULL},
        {MESSAGE "Content-Transfer-Encoding: base64\r\n\r\nFire!", "Fire!", "base64"},
        {MESSAGE CPIM "To: <im:sos@psap.example>\r\n\r\n" PLAIN "\r\nTo: you", "To: you", NULL},
        {MESSAGE CPIM "DateTime: 2026-03-01T10:00:00Z\r\n" PLAIN "\r\nHi", "Hi", "CPIM"},
        {MESSAGE CPIM "Exit: blocked", "Exit: blocked", "no blank line"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct event event = read_as(ROLE_SIGNALING, cases[i][0]);
        assert_said(&event, cases[i][1]);
        assert_notes(&event, cases[i][2]);
        assert_string_equal(event.utterances[0].speaker, ANA);
        assert_string_equal(event.utterances[0].sip_call_id, "77@osp.example");
        assert_string_equal(event.utterances[0].sip_sequence, "4");
        event_free(&event);
    }
}

TEST(the_speaker_is_named_by_from)
{
    static const char *const cases[][2] = {
        {"MESSAGE sip:a SIP/2.0\nf: tel:+13035550142;tag=1\n\nHi", "tel:+13035550142"},
        {"MESSAGE <sip:a> SIP/2.0\nFROM: Bo\n <sip:bo@a;user=ip>\n\nHi", "Bo <sip:bo@a;user=ip>"},
        {"MESSAGE sip:a SIP/2.0\nf: \"\\\"B\\\" <sip:x>\" <sip:b@a>\n\nHi",
         "\"B\" <sip:x> <sip:b@a>"},
        {MESSAGE CPIM "From: Bo <im:bo@chat.example>\r\n\r\n" PLAIN "\r\nHi",
         "Bo <im:bo@chat.example> (via sip:+13035550142@osp.example)"},
        {MESSAGE CPIM "From: <sip:+13035550142@osp.example>\r\n\r\n" PLAIN "\r\nHi", ANA},
        {MESSAGE CPIM "From: <sip:anonymous@anonymous.invalid>\r\n\r\n" PLAIN "\r\nHi", ANA},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct event event = read_as(ROLE_SIGNALING, cases[i][0]);
        assert_said(&event, "Hi");
        assert_string_equal(event.utterances[0].speaker, cases[i][1]);
        event_free(&event);
    }
}

TEST(notices_and_other_methods_are_not_speech)
{
    static const char *const texts[] = {
        MESSAGE "Content-Type: application/im-iscomposing+xml\r\n\r\n<isComposing/>",
        MESSAGE CPIM "From: <im:a@b>\r\n\r\nContent-Type: message/imdn+xml\r\n\r\n<imdn/>",
        MESSAGE "Content-Type: message/delivery-status\r\n\r\nAction: delivered",
        MESSAGE "Content-Length: 0",
        INVITE "\r\nHello",
        INVITE PLAIN "\r\nv=0\r\ns=-",
        INVITE "Content-Type: application/isup\r\n\r\nabc",
        "INFO sip:a SIP/2.0\r\n" PLAIN "\r\nSignal=5\r\nDuration=100",
        "NOTIFY sip:a SIP/2.0\r\n" PLAIN "\r\nHello",
        "SIP/2.0 200 OK\r\nCSeq: 4 MESSAGE\r\n" PLAIN "\r\nHello",
    };
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        struct event event = read_as(ROLE_SIGNALING, texts[i]);
        assert_said(&event, "");
        event_free(&event);
    }
}

TEST(typed_text_stays_words)
{
    static const char *const texts[] = {
        "<location-info><Point><pos>1 2</pos></Point></location-info>",
        "Call-Info: <" CALL ">;purpose=nena-CallId\n\nhello",
        "MESSAGE me SIP/2.0",
    };
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        char *request = mem_format(MESSAGE PLAIN "\r\n%s", texts[i]);
        struct event events[] = {read_as(ROLE_MESSAGE, texts[i]), read_as(ROLE_MESSAGE, request),
                                 read_as(ROLE_SIGNALING, request)};
        for (size_t j = 0; j < COUNT_OF(events); j++) {
            assert_said(&events[j], texts[i]);
            assert_int_equal(events[j].shapes.count, 0);
            assert_null(events[j].call_id);
            assert_true(j ? text_same(events[j].utterances[0].speaker, ANA)
                          : !events[j].utterances[0].speaker);
            event_free(&events[j]);
        }
        free(request);
    }
}

TEST(limits_are_noted_and_shown)
{
    struct buf wide = {0};
    struct buf deep = {0};
    buf_puts(&wide, MESSAGE MIXED);
    buf_puts(&deep, MESSAGE);
    for (int i = 0; i < 20000; i++) {
        buf_puts(&wide, "--cut\r\n\r\nword\r\n");
        buf_printf(&deep, "Content-Type: multipart/mixed; boundary=b%d\r\n\r\n--b%d\r\n", i, i);
    }
    struct event event = read_as(ROLE_SIGNALING, wide.data);
    assert_int_equal(event.utterance_count, 101);
    assert_string_equal(event.utterances[100].words, "[further parts, not shown]");
    assert_noted(&event, "after the first 100");
    event_free(&event);
    event = read_as(ROLE_SIGNALING, deep.data);
    assert_said(&event, "[deeply nested part, not shown]");
    assert_noted(&event, "more than 8 deep");
    event_free(&event);
    buf_free(&wide);
    buf_free(&deep);
}

static void put_encoded(struct buf *out, const char *type, const char *body, uint64_t *seed)
{
    uint64_t encoding = unit_random(seed, 3);
    const char *blank = unit_random(seed, 2) ? "\r\n" : "";
    buf_printf(out, "%sContent-Transfer-Encoding: %s\r\n%s", type,
               (const char *[]){"8bit", "base64", "quoted-printable"}[encoding], blank);
    if (encoding == 0)
        buf_puts(out, body);
    if (encoding == 1)
        encoding_base64(out, body, strlen(body));
    for (const char *at = body; encoding == 2 && *at; at++)
        buf_printf(out, "%s=%02X", unit_random(seed, 9) ? "" : "=\r\n", (unsigned char)*at);
}

/* A MESSAGE with these words and a location, wrapped and encoded at random. */
static char *random_request(const char *words, uint64_t *seed)
{
    struct buf text = {0};
    int depth = (int)unit_random(seed, 4);
    buf_puts(&text, MESSAGE);
    for (int i = 0; i < depth; i++)
        buf_printf(&text, "%sContent-Type: multipart/related;%sboundary=\"b%d\"\r\n\r\n--b%d\r\n",
                   unit_random(seed, 3) ? "" : CPIM "To: <im:sos@psap.example>\r\n\r\n",
                   unit_random(seed, 2) ? " " : "\r\n ", i, i);
    buf_puts(&text, MIXED "--cut\r\n");
    put_encoded(&text, PLAIN, words, seed);
    buf_puts(&text, "\r\n--cut\r\n");
    put_encoded(&text, LOCATION, PIDF, seed);
    buf_puts(&text, "\r\n--cut--");
    while (depth--)
        buf_printf(&text, "\r\n--b%d--", depth);
    bool keep_returns = unit_random(seed, 2);
    size_t len = 0;
    for (size_t i = 0; i < text.len; i++)
        if (keep_returns || text.data[i] != '\r')
            text.data[len++] = text.data[i];
    buf_truncate(&text, len);
    return buf_take(&text);
}

TEST(every_wrapping_gives_the_same_result)
{
    static const char *const pieces[] = {"fire", " ",  "\n",     "\n\n", ": ",   "<b>",   "&",
                                         "=41",  "--", "\u706b", "\"",   "From", "\u202e"};
    uint64_t seed = 1;
    for (int round = 0; round < 2000; round++) {
        struct buf words = {0};
        buf_puts(&words, "Help");
        for (uint64_t left = unit_random(&seed, 12); left; left--)
            buf_puts(&words, pieces[unit_random(&seed, COUNT_OF(pieces))]);
        char *text = random_request(text_trim(words.data), &seed);
        struct event event = read_as(ROLE_SIGNALING, text);
        assert_said(&event, words.data);
        assert_string_equal(event.utterances[0].speaker, ANA);
        assert_located(&event);
        event_free(&event);
        free(text);
        buf_free(&words);
    }
}

static void assert_utf8(const char *text)
{
    if (text)
        assert_int_equal(text_utf8_span(text, strlen(text)), strlen(text));
}

TEST(damaged_messages_give_only_valid_text)
{
    static const char marks[] = "\r\n\t :;,=\"\\<>-/";
    static const enum event_role roles[] = {ROLE_SIGNALING, ROLE_MESSAGE, ROLE_LOCATION};
    uint64_t seed = 2;
    for (int round = 0; round < 6000; round++) {
        char *text = random_request("Ni\u00f1o \u706b", &seed);
        size_t len = strlen(text);
        for (uint64_t left = unit_random(&seed, 20); left; left--)
            text[unit_random(&seed, len)] = marks[unit_random(&seed, sizeof marks)];
        text_scrub(text);
        struct event event = read_as(roles[round % 3], text);
        for (size_t i = 0; i < event.utterance_count; i++) {
            assert_false(text_is_blank(event.utterances[i].words));
            assert_utf8(event.utterances[i].words);
            assert_utf8(event.utterances[i].speaker);
        }
        for (size_t i = 0; i < event.notes.count; i++)
            assert_utf8(event.notes.items[i]);
        event_free(&event);
        free(text);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ids_come_from_call_info),
        cmocka_unit_test(the_event_header_overrides_call_info),
        cmocka_unit_test(locations_are_found_in_loose_mime),
        cmocka_unit_test(a_location_response_may_be_bare_or_wrapped),
        cmocka_unit_test(what_gives_no_location_is_noted_if_it_should_have),
        cmocka_unit_test(routing_gives_ids_and_no_shapes),
        cmocka_unit_test(message_requests_give_their_words),
        cmocka_unit_test(the_speaker_is_named_by_from),
        cmocka_unit_test(notices_and_other_methods_are_not_speech),
        cmocka_unit_test(typed_text_stays_words),
        cmocka_unit_test(limits_are_noted_and_shown),
        cmocka_unit_test(every_wrapping_gives_the_same_result),
        cmocka_unit_test(damaged_messages_give_only_valid_text),
    };
    xml_init();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
