/* The one-sentence summary of each type of event. */
#include "../unit.h"

#include "event/parse/reader.h"
#include "render/summary.h"
#include "util/embedded.h"
#include "util/text.h"

#define IN "<Direction>incoming</Direction>"
#define OUT "<Direction>outgoing</Direction>"
#define LINE(speaker, words) "<Line><Speaker>" speaker "</Speaker><Words>" words "</Words></Line>"
#define SES "<Operator>SES</Operator>"

static char *summarise(const char *sender, const char *type, const char *body, const char *details)
{
    struct context context = {.sender = sender, .format = FORMAT_XML};
    struct buf xml = {0};
    struct entry entry = {0};
    struct error err;
    buf_printf(&xml,
               "<LogEventData><LogEventTimestamp>2026-03-01T10:15:02Z</LogEventTimestamp>"
               "<EventValuesCode>%s</EventValuesCode><LogEventExtension><Record>%s</Record>"
               "</LogEventExtension><%s>%s</%s></LogEventData>",
               type, details, type, body, type);
    record_make(&entry.record, id_new(), "logger.example", &context, &xml);
    if (!reader_read(&entry.record, &entry.event, &err))
        fail_msg("%s", err.text);
    char *summary = summary_of(&entry);
    entry_free(&entry);
    return summary;
}

TEST(events_are_summarised)
{
    static const struct {
        const char *sender, *type, *body, *details, *summary;
    } cases[] = {
        {"chfe", "SIPMessage", "<Text>smoke\n on the stairs</Text>" IN, "",
         "A text was received: \u201csmoke on the stairs\u201d"},
        {"chfe", "CallSignalingMessage", "<Text>INFO sip:a@b SIP/2.0\nTo: a</Text>" OUT, "",
         "A signalling message was sent: INFO sip:a@b SIP/2.0."},
        {"chfe", "CallSignalingMessage",
         "<Text>INVITE urn:service:sos SIP/2.0\nFrom: Ann &lt;sip:+15550100@b>;tag=1</Text>" IN, "",
         "A call request from Ann (+15550100) was received."},
        {"chfe", "CallSignalingMessage", "<Text>SIP/2.0 180 Ringing</Text>" OUT, "",
         "The answer \u201c180 Ringing\u201d was sent."},
        {"chfe", "LocationResponse",
         "<civicAddress><A3>Hull</A3><RD>Mill</RD><STS>Lane</STS><HNO>4</HNO></civicAddress>", "",
         "A location was reported: 4 Mill Lane, Hull."},
        {"chfe", "TransferCall", "<TransferCallTarget>sip:fire@b</TransferCallTarget>", "",
         "The call was transferred to sip:fire@b."},
        {"chfe", "EndCall", "<Reason>Hung up.</Reason>", "", "The call ended: Hung up."},
        {"chfe", "EndCall", "<Reason>a\u202eb {x} [y]</Reason>", "",
         "The call ended: a b {x} [y]."},
        {"chfe", "CallStateChange", "<State>callAnswered</State>", "", "Answered."},
        {"chfe", "CallStateChange", "<CallStateText>ANSWERED</CallStateText>", "", "Answered."},
        {"chfe", "CallStateChange", "<Text>Call_On-Hold</Text><Reason>busy</Reason>", "",
         "Put on hold: busy."},
        {"chfe", "SessionStateChange", "<State>sessionCancel</State>", "",
         "The session was cancelled."},
        {"chfe", "CallStateChange", "<State>call</State>", "", "The call's state changed to call."},
        {"chfe", "CallStateChange", "<State>notAnswered</State>", "",
         "The call's state changed to not answered."},
        {"chfe", "AgentStateChange", "<State>LOGGED_OUT</State>", "",
         "The state of an agent changed to logged out."},
        {"chfe", "AgentStateChange", "<State>With McKay</State>", "",
         "The state of an agent changed to With McKay."},
        {"chfe", "Novel", "", "", "An event of type Novel was logged."},
        {"chfe", "StartCall", "", SES "<Alarm>live</Alarm>", "A call began."},
        {SENDER_CFATS, "CallSignalingMessage", IN,
         SES "<Alarm>live</Alarm><AlarmNumber>42</AlarmNumber><AlarmType>Smoke</AlarmType>"
             "<Street>Nathan Road</Street><StreetZH>\u5f4c\u6566\u9053</StreetZH>",
         "Fire alarm 42 from SES: Smoke, Nathan Road (\u5f4c\u6566\u9053)."},
        {SENDER_CFATS, "CallSignalingMessage", IN, SES "<Message>Alive</Message>",
         "SES said that it is alive."},
        {SENDER_CFATS, "CallSignalingMessage", OUT,
         "<AlarmAnswer>refused</AlarmAnswer><Comment>Busy</Comment>",
         "The logger refused the alarm: Busy."},
        {SENDER_CFATS, "ElementStateChange", "", "<Step>refused</Step>" LINE("TGMS", "It said no."),
         "It said no."},
        {SENDER_RADIO, "StartMedia", "", LINE("Engine 1", "Takes the floor"),
         "Engine 1: Takes the floor."},
        {SENDER_RADIO, "LocationResponse", "", "<User>sip:e1@b</User>",
         "Radio user sip:e1@b reported no position."},
        {SENDER_ACCESS, "ElementStateChange", "<Reason>Ann reads.</Reason>", "", "Ann reads."},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char *summary = summarise(cases[i].sender, cases[i].type, cases[i].body, cases[i].details);
        assert_string_equal(summary, cases[i].summary);
        free(summary);
    }
}

TEST(every_type_of_the_schema_has_its_own_summary)
{
    static const char mark[] = "<xs:element name=\"";
    const char *at = strstr(embedded_find("schemas/", "LoggingDataTypes.xsd")->text, "\"Body\">");
    struct strlist seen = {0};
    while ((at = strstr(at, mark))) {
        at += strlen(mark);
        char *type = mem_copy_n(at, strcspn(at, "\""));
        char *summary = summarise("chfe", type, "", "");
        assert_null(strpbrk(summary, "{}[]|"));
        assert_false(strlist_has(&seen, summary));
        if (!strstr(summary, "An event of type"))
            strlist_add(&seen, summary);
        free(summary);
        free(type);
    }
    assert_int_equal(seen.count, 44);
    strlist_free(&seen);
}

TEST(a_long_value_is_cut_between_characters)
{
    struct buf body = {0};
    buf_puts(&body, "<Reason>");
    for (int i = 0; i < 5000; i++)
        buf_puts(&body, "\u706b");
    buf_puts(&body, "</Reason>");
    char *summary = summarise("chfe", "EndCall", body.data, "");
    assert_in_range(strlen(summary), 200, 230);
    assert_int_equal(text_utf8_span(summary, strlen(summary)), strlen(summary));
    assert_true(text_ends(summary, "\u2026"));
    free(summary);
    buf_free(&body);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(events_are_summarised),
        cmocka_unit_test(every_type_of_the_schema_has_its_own_summary),
        cmocka_unit_test(a_long_value_is_cut_between_characters),
    };
    xml_init();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
