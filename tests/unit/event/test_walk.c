/* The walk over content: wrappers, binary bodies, SMS, errors and SIPREC metadata. */
#include "../unit.h"

#define ZLIB_CONST
#include <zlib.h>

#include "event/parse/reader.h"
#include "render/summary.h"
#include "util/encoding.h"
#include "util/text.h"

#define PARTIES "From: <sip:+13035550142@osp.example>\r\nCall-ID: 7@osp.example\r\n"
#define MESSAGE "MESSAGE urn:service:sos SIP/2.0\r\n" PARTIES "CSeq: 4 MESSAGE\r\n"
#define INVITE "INVITE urn:service:sos SIP/2.0\r\n" PARTIES "CSeq: 1 INVITE\r\n"
#define PLAIN "Content-Type: text/plain\r\n"
#define SMS MESSAGE "Content-Type: application/vnd.3gpp.sms\r\n"
#define DEFLATED MESSAGE PLAIN "Content-Encoding: deflate\r\n"
#define POINT "<Point xmlns='http://www.opengis.net/gml'><pos>39.75 -104.5</pos></Point>"
#define PIDF "<presence><location-info>" POINT "</location-info></presence>"
#define HELD_ERROR                                                                                 \
    "<error xmlns='urn:ietf:params:xml:ns:geopriv:held' code='timeout'><message>No "               \
    "fix</message></error>"
#define SIGNALING "CallSignalingMessage"

/* RP-DATA up to its length, and then each TPDU up to its protocol identifier. */
#define RP_DATA "00010007912120550591F9"
#define TO_911 "01038119F100"
#define FROM_ANA "0B913130550541F300"
#define TIME "62301001000000"

static struct entry read_record(const char *format, struct buf *bytes)
{
    struct context context = {.sender = SENDER_ANONYMOUS, .format = format};
    struct entry entry = {0};
    struct error err;
    record_make(&entry.record, id_new(), "logger.example", &context, bytes);
    if (!reader_read(&entry.record, &entry.event, &err))
        fail_msg("%s", err.text);
    return entry;
}

static struct entry read_soap(const char *type, const char *body)
{
    struct buf xml = {0};
    buf_printf(&xml,
               "<LogEventData xmlns:i='http://www.w3.org/2001/XMLSchema-instance'>"
               "<LogEventTimestamp>2026-03-01T10:15:02Z</LogEventTimestamp>"
               "<EventValuesCode>%s</EventValuesCode><%s>%s</%s></LogEventData>",
               type, type, body, type);
    return read_record(FORMAT_XML, &xml);
}

static struct entry read_rest(const char *type, const char *members)
{
    struct buf json = {0};
    buf_printf(&json, "{\"logEventType\":\"%s\",\"timestamp\":\"2026-03-01T10:15:02Z\",%s}", type,
               members);
    return read_record(FORMAT_JWS, &json);
}

/* The ways in which a logging element puts a binary body in an event. */
enum carrier {
    LABELLED_BASE64,
    BASE64,
    HEX,
    JSON_LATIN_1,
    JSON_RAW,
    JSON_SURROGATES,
    XML_REFERENCES,
    XML_TYPED,
    CARRIER_COUNT
};

static void add_byte(struct buf *out, unsigned byte, enum carrier carrier)
{
    if (carrier == XML_REFERENCES)
        buf_printf(out, "&#%u;", byte);
    else if (carrier == JSON_RAW && byte >= 0x80)
        buf_putc(out, (char)byte);
    else
        buf_printf(out, "\\u%04x",
                   carrier == JSON_SURROGATES && byte >= 0x80 ? 0xdc00 + byte : byte);
}

static struct entry read_carried(const char *type, const char *head, const struct buf *body,
                                 enum carrier carrier)
{
    struct buf message = {0};
    struct buf field = {0};
    bool is_xml = carrier >= XML_REFERENCES;
    buf_printf(&message, "%s%s%s", head,
               carrier == LABELLED_BASE64 ? "Content-Transfer-Encoding: base64\r\n" : "",
               body->len ? "\r\n" : "");
    (carrier <= BASE64 ? encoding_base64
     : carrier == HEX  ? encoding_hex
                       : buf_add)(&message, buf_text(body), body->len);
    buf_puts(&field, carrier == XML_TYPED ? "<Text i:type='x:base64Binary'>"
                     : is_xml             ? "<Text>"
                                          : "\"text\":\"");
    if (carrier == XML_TYPED)
        encoding_base64(&field, message.data, message.len);
    for (size_t i = 0; carrier != XML_TYPED && i < message.len; i++)
        add_byte(&field, (uint8_t)message.data[i], carrier);
    buf_puts(&field, is_xml ? "</Text>" : "\"");
    struct entry entry = (is_xml ? read_soap : read_rest)(type, field.data);
    buf_free(&message);
    buf_free(&field);
    return entry;
}

static struct entry read_text(const char *type, const char *text)
{
    return read_carried(type, text, &(struct buf){0}, JSON_RAW);
}

/* `words` are the utterances, with a bar between them. Frees the entry. */
static void assert_said(struct entry entry, const char *words)
{
    struct buf all = {0};
    for (size_t i = 0; i < entry.event.utterance_count; i++)
        buf_printf(&all, "%s%s", i ? "|" : "", entry.event.utterances[i].words);
    assert_string_equal(buf_text(&all), words);
    buf_free(&all);
    entry_free(&entry);
}

static void assert_summary(struct entry entry, const char *wanted)
{
    char *summary = summary_of(&entry);
    assert_string_equal(summary, wanted);
    free(summary);
    entry_free(&entry);
}

static void assert_shapes(struct entry entry, size_t count)
{
    assert_int_equal(entry.event.shapes.count, count);
    entry_free(&entry);
}

static void assert_noted(const struct entry *entry, const char *part)
{
    for (size_t i = 0; i < entry->event.notes.count; i++)
        if (strstr(entry->event.notes.items[i], part))
            return;
    fail_msg("no note has \"%s\"", part);
}

static struct buf compressed(const char *text, int window)
{
    struct buf out = {0};
    z_stream stream = {.next_in = (const Bytef *)text, .avail_in = (uInt)strlen(text)};
    assert_int_equal(deflateInit2(&stream, 6, Z_DEFLATED, window, 8, Z_DEFAULT_STRATEGY), Z_OK);
    stream.avail_out = (uInt)deflateBound(&stream, stream.avail_in);
    stream.next_out = (Bytef *)buf_grow(&out, stream.avail_out);
    assert_int_equal(deflate(&stream, Z_FINISH), Z_STREAM_END);
    buf_truncate(&out, stream.total_out);
    deflateEnd(&stream);
    return out;
}

static struct buf rp_data(const char *tpdu)
{
    struct buf bytes = {0};
    char *hex = mem_format(RP_DATA "%02zX%s", strlen(tpdu) / 2, tpdu);
    encoding_from_hex(buf_grow(&bytes, strlen(hex) / 2), strlen(hex) / 2, hex);
    free(hex);
    return bytes;
}

static struct entry read_sms(const char *tpdu, enum carrier carrier)
{
    struct buf bytes = rp_data(tpdu);
    struct entry entry = read_carried(SIGNALING, SMS, &bytes, carrier);
    buf_free(&bytes);
    return entry;
}

TEST(a_location_is_found_wherever_it_is_nested)
{
    assert_shapes(read_soap("AdditionalDataResponse", "<Text>" PIDF "</Text>"), 1);
    assert_shapes(read_soap("EIDD", "<a><b><![CDATA[" PIDF "]]></b></a>"), 1);
    assert_shapes(read_rest("Novel", "\"any\":{\"a\":[{\"b\":\"" PIDF "\"}]}"), 1);
    assert_shapes(read_rest("Novel", "\"any\":\"{\\\"a\\\":\\\"" PIDF "\\\"}\""), 1);
    assert_shapes(read_text("LocationResponse", "\"" PIDF "\""), 1);
    struct buf text = {0};
    encoding_base64(&text, PIDF, strlen(PIDF));
    assert_shapes(read_text("LocationResponse", text.data), 1);
    buf_truncate(&text, 0);
    buf_printf(
        &text,
        "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n9\r\n%.9s\r\n%zx\r\n%s\r\n0\r\n\r\n",
        PIDF, strlen(PIDF) - 9, &PIDF[9]);
    assert_shapes(read_text("LocationResponse", text.data), 1);
    buf_free(&text);
}

TEST(boundaries_filters_and_typed_markup_are_no_location)
{
    assert_shapes(read_text("LoSTResponse", PIDF), 0);
    assert_shapes(
        read_text("LocationQuery", "<filter><enterOrExit>" POINT "</enterOrExit></filter>"), 0);
    assert_shapes(read_soap("SIPMessage", "<Text>" PIDF "</Text>"), 0);
    assert_shapes(read_text("Message", PIDF), 0);
}

TEST(an_invite_may_carry_words)
{
    assert_summary(
        read_text(SIGNALING, INVITE PLAIN "\r\nI cannot talk"),
        "A call request from +13035550142 was logged, with the text \u201cI cannot talk\u201d");
    assert_said(read_text(SIGNALING, INVITE
                          "c: multipart/mixed;boundary=b\r\n\r\n--b\r\n"
                          "Content-Type: application/isup\r\n\r\nx\r\n--b\r\n"
                          "Content-Type: message/cpim\r\n\r\nTo: <im:a@b>\r\n\r\n\r\nHi\r\n--b--"),
                "Hi");
    assert_said(read_text(SIGNALING, "INFO sip:a SIP/2.0\r\n" PLAIN "\r\nUpstairs"), "Upstairs");
    assert_said(read_text("MalformedMessage", MESSAGE PLAIN "\r\nOnly quoted"), "");
}

TEST(compressed_words_survive_every_carrier)
{
    static const char *const pieces[] = {"fire ",  "at ",       "12", "\n",
                                         "\u706b", "Ni\u00f1o", "?",  "q"};
    static const int windows[] = {MAX_WBITS, MAX_WBITS + 16, -MAX_WBITS};
    uint64_t seed = 3;
    for (int round = 0; round < 2400; round++) {
        struct buf words = {0};
        buf_puts(&words, "Help ");
        for (uint64_t left = unit_random(&seed, 30); left; left--)
            buf_puts(&words, pieces[unit_random(&seed, COUNT_OF(pieces))]);
        int window = windows[unit_random(&seed, COUNT_OF(windows))];
        enum carrier carrier = round % CARRIER_COUNT;
        struct buf packed = compressed(text_trim(words.data), window);
        bool is_labelled =
            window < 0 || carrier == BASE64 || carrier == HEX || unit_random(&seed, 2);
        assert_said(
            read_carried(SIGNALING, is_labelled ? DEFLATED : MESSAGE PLAIN, &packed, carrier),
            words.data);
        buf_free(&packed);
        buf_free(&words);
    }
}

TEST(a_compressed_body_that_cannot_be_read_costs_only_itself)
{
    assert_said(read_text(SIGNALING, DEFLATED "\r\nAlready unpacked"), "Already unpacked");
    assert_said(read_text(SIGNALING, DEFLATED "\r\nHelp"), "Help");
    struct entry entry = read_text(SIGNALING, DEFLATED "\r\nx\ufffd\ufffdH\ufffd)P\x04\ufffd");
    assert_noted(&entry, "damaged");
    assert_said(entry, "[unreadable content, not shown]");

    struct buf text = {0};
    memset(buf_grow(&text, 3 << 20), 'a', 3 << 20);
    struct buf packed = compressed(text.data, MAX_WBITS);
    entry = read_carried(SIGNALING, DEFLATED, &packed, BASE64);
    assert_noted(&entry, "1 MiB");
    assert_said(entry, "[unreadable content, not shown]");
    buf_free(&packed);
    buf_free(&text);
}

TEST(bytes_that_are_not_text_are_not_words)
{
    uint64_t seed = 4;
    for (int round = 0; round < 600; round++) {
        static const enum carrier carriers[] = {LABELLED_BASE64, JSON_LATIN_1, JSON_RAW, XML_TYPED};
        struct buf bytes = {0};
        for (uint64_t left = 100 + unit_random(&seed, 200); left; left--)
            buf_putc(&bytes, (char)unit_random(&seed, 256));
        assert_said(read_carried(SIGNALING, MESSAGE PLAIN, &bytes, carriers[round % 4]),
                    "[data that is not text, not shown]");
        buf_free(&bytes);
    }
}

TEST(words_with_stray_characters_stay_words)
{
    static const char *const texts[] = {
        "\x02Help\x03",
        "Help\x01 I am\x01 here",
        "Ni\ufffdo ca\ufffddo",
        "SOS\ufffd\ufffd\ufffd\ufffd",
        "firw\b\be",
        ":-) !!! ###",
        "\U0001F525\U0001F525",
        "\ufffd",
    };
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        assert_said(read_text("Message", texts[i]), texts[i]);
}

TEST(typed_fields_are_decoded)
{
    static const char *const cases[][2] = {
        {"<Text i:type='x:base64Binary'>c8Oz\n dGFubw==</Text>", "s\u00f3tano"},
        {"<Text i:type='base64'>c/N0YW5v</Text>", "s\u00f3tano"},
        {"<Text i:type='x:base64Binary'>SABpACYA</Text>", "Hi&"},
        {"<Text i:type='x:hexBinary'>4869</Text>", "Hi"},
        {"<Text i:type='x:base64Binary'>Fire!</Text>", "Fire!"},
        {"<Text i:type='x:string'>SGk=</Text>", "SGk="},
        {"<Text i:type='x:base64Binary'>iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJ</Text>",
         "[data that is not text, not shown]"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_said(read_soap("SIPMessage", cases[i][0]), cases[i][1]);
}

TEST(an_sms_gives_its_words_in_every_carrier)
{
    static const char *const cases[][2] = {
        {"01" TO_911 "0004C8321B0E", "Help"},
        {"11" TO_911 "00AA04C8321B0E", "Help"},
        {"19" TO_911 "00" TIME "04C8321B0E", "Help"},
        {"04" FROM_ANA "00" TIME "04C8321B0E", "Help"},
        {"01" TO_911 "0006B54D19B0E101", "5\u20ac@["},
        {"01" TO_911 "080A6551547DD83DDD250020", "\u6551\u547d\U0001F525"},
        {"01" TO_911 "040448656C70", "Help"},
        {"41" TO_911 "04080605040B8423F041", "[data SMS, not shown]"},
        {"01" TO_911 "200201FF", "[unreadable SMS, not shown]"},
        {"01" TO_911 "0009C8321B0E", "[unreadable SMS, not shown]"},
        {"06010B913130550541F3" TIME TIME "00", ""},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        for (enum carrier carrier = 0; carrier < CARRIER_COUNT; carrier++)
            assert_said(read_sms(cases[i][0], carrier), cases[i][1]);
    assert_said(read_text(SIGNALING, SMS "\r\n01 01 03 81 19 F1 00 00 04 C8 32 1B 0E"), "Help");
    assert_said(read_text(SIGNALING, SMS "\r\n020141020000"), "");
}

TEST(an_sms_whose_bytes_were_lost_is_not_guessed)
{
    struct entry entry =
        read_text(SIGNALING, SMS
                  "\r\n\ufffd\x01\ufffd\ufffd\x0d\x01\x01\x03\ufffd\x19\ufffd\ufffd\ufffd\x04\ufffd"
                  "2\x1b\x0e");
    assert_noted(&entry, "lost");
    assert_said(entry, "[unreadable content, not shown]");
}

TEST(a_delivered_part_names_its_sender_and_its_place)
{
    struct entry entry = read_sms("44" FROM_ANA "00" TIME "0B0500032A03029065361C", HEX);
    const struct utterance *utterance = entry.event.utterances;
    assert_string_equal(utterance->speaker, "+13035550143 (via sip:+13035550142@osp.example)");
    assert_int_equal(utterance->chunk.first, 2);
    assert_int_equal(utterance->chunk.next, 3);
    assert_said(entry, "Help");
}

TEST(errors_read_as_errors)
{
    static const char *const cases[][3] = {
        {"LocationResponse", HELD_ERROR,
         "The location request failed with an error: timeout (No fix)."},
        {"LocationResponse", "HTTP/1.1 503 Busy\r\n\r\n" HELD_ERROR,
         "The location request failed with an error: 503 Busy; timeout (No fix)."},
        {"LoSTResponse",
         "<errors xmlns='urn:ietf:params:xml:ns:lost1'><notFound message='No "
         "PSAP'/><loop/></errors>",
         "The routing service answered with an error: notFound (No PSAP); loop."},
        {"LoSTResponse", "<r><warnings><defaultMappingReturned/></warnings></r>",
         "The routing service answered."},
        {SIGNALING,
         "SIP/2.0 603 Decline\r\nCSeq: 1 INVITE\r\nReason: Q.850;cause=21;text=\"Barred\"",
         "An error was logged in answer to INVITE: 603 Decline (Barred)."},
        {SIGNALING, "SIP/2.0 302 Moved", "The answer \u201c302 Moved\u201d was logged."},
        {SIGNALING, SMS "\r\n05010129",
         "A message with no text was logged from +13035550142. It reports an error: SMS cause 41 "
         "(temporary failure)."},
        {"DiscrepancyReport", HELD_ERROR, "A discrepancy was reported."},
        {"Message", "SIP/2.0 404 Gone", "A text was logged: \u201cSIP/2.0 404 Gone\u201d"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_summary(read_text(cases[i][0], cases[i][1]), cases[i][2]);
    assert_summary(read_soap("LocationResponse", HELD_ERROR), cases[0][2]);
    assert_summary(
        read_rest("LocationResponse", "\"responseStatus\":404,\"text\":\"HTTP/1.1 404 Gone\""),
        "The location request failed with an error: 404 Gone.");
    assert_summary(read_soap("AdditionalDataResponse", "<ResponseError>timed out</ResponseError>"),
                   "Additional data came back with an error: timed out.");
    assert_summary(read_rest("LostResponse", "\"responseStatus\":\"Success\""),
                   "The routing service answered.");
}

TEST(lost_ids_are_read_in_each_spelling)
{
    static const char *const bodies[] = {
        "<q><emergencyCallIncidentId callId='urn:emergency:uid:callid:a:b'/></q>",
        "<q><nenaCallIncidentId callID='urn:emergency:uid:callid:a:b'/></q>",
    };
    for (size_t i = 0; i < COUNT_OF(bodies); i++) {
        struct entry entry = read_text("LostQuery", bodies[i]);
        assert_string_equal(entry.event.call_id, "urn:emergency:uid:callid:a:b");
        entry_free(&entry);
    }
}

TEST(siprec_participants_are_facts)
{
    struct entry entry = read_text(
        SIGNALING, INVITE
        "Content-Type: application/rs-metadata+xml\r\n\r\n<recording>"
        "<participant><nameID aor='tel:+13035550142'><name>Ana</name></nameID></participant>"
        "<participant><aor>sip:desk4@psap.example</aor></participant>"
        "<model><participant><nameID>sip:7@b</nameID></participant></model></recording>");
    assert_int_equal(entry.event.fact_count, 3);
    assert_string_equal(entry.event.facts[2].value, "sip:7@b");
    assert_string_equal(entry.event.facts[0].value, "Ana <tel:+13035550142>");
    assert_string_equal(entry.event.facts[1].value, "sip:desk4@psap.example");
    entry_free(&entry);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_location_is_found_wherever_it_is_nested),
        cmocka_unit_test(boundaries_filters_and_typed_markup_are_no_location),
        cmocka_unit_test(an_invite_may_carry_words),
        cmocka_unit_test(compressed_words_survive_every_carrier),
        cmocka_unit_test(a_compressed_body_that_cannot_be_read_costs_only_itself),
        cmocka_unit_test(bytes_that_are_not_text_are_not_words),
        cmocka_unit_test(words_with_stray_characters_stay_words),
        cmocka_unit_test(typed_fields_are_decoded),
        cmocka_unit_test(an_sms_gives_its_words_in_every_carrier),
        cmocka_unit_test(an_sms_whose_bytes_were_lost_is_not_guessed),
        cmocka_unit_test(a_delivered_part_names_its_sender_and_its_place),
        cmocka_unit_test(errors_read_as_errors),
        cmocka_unit_test(lost_ids_are_read_in_each_spelling),
        cmocka_unit_test(siprec_participants_are_facts),
    };
    xml_init();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
