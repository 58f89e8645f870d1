/* What the decoders of alerts, additional data, crash data, incident data, ALI and AML find. */
#include <math.h>

#include "../unit.h"
#include "event/parse/payload.h"
#include "util/encoding.h"

#define HEADERS "From: <sip:a@osp.example>\r\nCall-ID: 7\r\nCSeq: 1 X\r\nContent-Type: "
#define INVITE(type) "INVITE urn:service:sos SIP/2.0\r\n" HEADERS type "\r\n\r\n"
#define MESSAGE(type) "MESSAGE urn:service:sos SIP/2.0\r\n" HEADERS type "\r\n\r\n"
#define PIDF(location) "<presence><location-info>" location "</location-info></presence>"
#define POINT(pos) PIDF("<Point srsName='EPSG:4326'><pos>" pos "</pos></Point>")
#define ALERT(parts) "<alert xmlns='urn:oasis:names:tc:emergency:cap:1.1'>" parts "</alert>"
#define AREA(parts) ALERT("<info><area>" parts "</area></info>")
#define BLOCK(name, parts) "<EmergencyCallData." name ">" parts "</EmergencyCallData." name ">"
#define PROVIDER                                                                                   \
    BLOCK("ProviderInfo",                                                                          \
          "<DataProviderString>Kite Mobile</DataProviderString><DataProviderContact><vcard><adr>"  \
          "<street>1 Mast Rd</street></adr><geo><uri>geo:1,2</uri></geo></vcard>"                  \
          "</DataProviderContact>")
#define SUBSCRIBER                                                                                 \
    BLOCK("SubscriberInfo",                                                                        \
          "<SubscriberData><vcard><fn><text>Ida Roux</text></fn><tel><parameters><type><text>cell" \
          "</text></type></parameters><uri>tel:+12025550115</uri></tel><adr><pobox/><street>4 Elm" \
          " St</street><locality>Bath</locality></adr></vcard></SubscriberData>")
#define CRASH(parts) "<AutomatedCrashNotification>" parts "</AutomatedCrashNotification>"
#define NIEM_PLACE(id, datum, latitude)                                                            \
    "<Location id='" id                                                                            \
    "'><LocationTwoDimensionalGeographicCoordinate><GeographicDatumCode>" datum                    \
    "</GeographicDatumCode><GeographicCoordinateLatitude>" latitude                                \
    "</GeographicCoordinateLatitude><GeographicCoordinateLongitude><LongitudeDegreeValue>-71.25"   \
    "</LongitudeDegreeValue></GeographicCoordinateLongitude>"                                      \
    "</LocationTwoDimensionalGeographicCoordinate></Location>"
#define DEGREES(value) "<LatitudeDegreeValue>" value "</LatitudeDegreeValue>"
#define EIDO_PLACE(type, pidf)                                                                     \
    "{\"locationTypeDescriptionRegistryText\":\"" type "\",\"locationByValue\":\"" pidf "\"}"
#define SPILL(class, name, street, rest, position)                                                 \
    "\002201\r(202) 555-0117 " class " 03/01 10:00\r" name "\r     100   P#202-555-0118\r" street  \
                                     "\r" rest                                                     \
                                     "\rLOT 9                 262 00220\rME BATH   \r   "          \
                                     "TEL=KITE\r" position "\r\003x"
#define ALI_XML(class)                                                                             \
    "<QueryResponse><QueryResultData><ALIBody><CallInfo><CallbackNum>2025550117</CallbackNum>"     \
    "<ClassOfService code='" class                                                                 \
        "'/></CallInfo><LocationInfo><StreetAddress><StreetName>ELM"                               \
        "</StreetName><HouseNum>4</HouseNum></StreetAddress><GeoLocation><Latitude>+41.5</"        \
        "Latitude>"                                                                                \
        "<Longitude>-071.25</Longitude><Uncertainty>30</Uncertainty></GeoLocation></LocationInfo>" \
        "<Agencies><ESN>120</ESN></Agencies></ALIBody></QueryResultData></QueryResponse>"

/* `has` is lines that describe() must give, and `lacks` is text that it must not. */
struct example {
    const char *text, *has, *lacks;
};

static char *describe(const char *type, enum event_role role, const char *text)
{
    struct event event = {.type = mem_copy(type), .role = role, .text = mem_copy(text)};
    struct buf out = {0};
    payload_read(&event);
    buf_printf(&out, "\n%s\n", event.headline ? event.headline : "");
    if (event.error)
        buf_printf(&out, "error %s\n", event.error);
    for (size_t i = 0; i < event.fact_count; i++)
        buf_printf(&out, "%s=%s\n", event.facts[i].name, event.facts[i].value);
    for (size_t i = 0; i < event.shapes.count; i++) {
        const struct shape *shape = &event.shapes.items[i];
        buf_printf(&out, "shape %s %.7g %.7g %g\n", shape->kind, shape->centre.latitude,
                   shape->centre.longitude, shape->radius);
    }
    for (size_t i = 0; i < event.addresses.count; i++)
        buf_printf(&out, "at %s\n", event.addresses.items[i]);
    for (size_t i = 0; i < event.utterance_count; i++)
        buf_printf(&out, "says %s\n", event.utterances[i].words);
    for (size_t i = 0; i < event.notes.count; i++)
        buf_printf(&out, "note %s\n", event.notes.items[i]);
    event_free(&event);
    return buf_take(&out);
}

static void check(const char *type, enum event_role role, const struct example *examples,
                  size_t count)
{
    for (const struct example *example = examples; example < examples + count; example++) {
        char *found = describe(type, role, example->text);
        for (const char *at = example->has; *at; at += *at == '\n') {
            size_t len = strcspn(at, "\n");
            char *line = mem_format("\n%.*s\n", (int)len, at);
            assert_contains(found, line);
            free(line);
            at += len;
        }
        if (example->lacks && strstr(found, example->lacks))
            fail_msg("\"%s\" is in \"%s\"", example->lacks, found);
        free(found);
    }
}

#define CHECK(type, role, examples) check(type, role, examples, COUNT_OF(examples))
#define NO_PLACE "note a location cannot be searched for: "

TEST(alerts)
{
    static const struct example examples[] = {
        {MESSAGE("application/common-alerting-protocol+xml") ALERT(
             "<sender>s@alarm.example</sender><info><event>Smoke</event><headline>Hall 2</headline>"
             "<parameter><valueName>Zone</valueName><value>7</value></parameter><area><circle>"
             "41.5,-71.25 0.05</circle></area></info><info><event>Fum\u00e9e</event><area><polygon>"
             "1,1 1,1.02 1.02,1.02\n1.02, 1 1,1</polygon></area></info>"),
         "Alert: Smoke; Hall 2; Fum\u00e9e\nSender=s@alarm.example\nParameter=Zone = 7\n"
         "shape Circle 41.5 -71.25 50\nshape Polygon 1.01 1.01 0",
         "says"},
        {ALERT("<status>Test</status><msgType>Cancel</msgType><note>Burnt toast</note>"),
         "Test alert cancelled: Burnt toast", NULL},
        {ALERT(
             "<info><resource><mimeType>text/plain</mimeType><derefUri>S2V5IGF0IGdhdGU=</derefUri>"
             "</resource><parameter><valueName>l</valueName><value><![CDATA[" POINT(
                 "1 2") "]]></value></parameter></info>"),
         "Resource's text=Key at gate\nshape Point 1 2 0", "says"},
        {AREA("<circle>41.5 -71.25 1</circle><circle>1,2 0</circle>"),
         NO_PLACE "CAP circle: \"41.5 -71.25 1\" is not a latitude, a comma and a longitude\n"
                  "shape Point 1 2 0",
         NULL},
        {AREA("<circle>0,0 0</circle><circle>1,2 -1</circle><polygon>1,1 2,2</polygon>"), "",
         "shape"},
        {"<alert>of some other kind</alert>", "", "Alert"},
    };
    CHECK("CallSignalingMessage", ROLE_SIGNALING, examples);
    static const struct example in_routing[] = {{AREA("<circle>1,2 3</circle>"), "Alert", "shape"}};
    CHECK("LoSTResponse", ROLE_ROUTING, in_routing);
}

TEST(a_long_value_is_kept_whole)
{
    struct buf description = {0};
    for (int i = 0; i < 600; i++)
        buf_printf(&description, "w%dw ", i);
    char *text = mem_format(ALERT("<info><description>%s</description></info>"), description.data);
    char *found = describe("Any", ROLE_PLAIN, text);
    for (char *rest = description.data; *rest;)
        assert_contains(found, strsep(&rest, " "));
    free(found);
    free(text);
    buf_free(&description);
}

TEST(additional_data)
{
    static const struct example examples[] = {
        {INVITE("application/xml") PROVIDER,
         "Provider: Kite Mobile\nProvider's contact's address=1 Mast Rd", "shape"},
        {INVITE(
             "application/pidf+xml") "<presence><location-info/><provided-by>" PROVIDER SUBSCRIBER
                                     "</provided-by></presence>",
         "Subscriber: Ida Roux, +12025550115\nProvider=Kite Mobile\nSubscriber's address=4 Elm St, "
         "Bath",
         "\nat "},
        {"<a>" SUBSCRIBER ALERT("<info><event>Fall</event></info>") "</a>", "Alert: Fall", NULL},
        {BLOCK("DeviceInfo",
               "<DeviceMfgr>Acme</DeviceMfgr><UniqueDeviceID TypeOfDeviceID='IMEI'>"
               "35</UniqueDeviceID>"),
         "Device: Acme\nDevice id=IMEI 35", NULL},
        {BLOCK("ServiceInfo", "<ServiceType>wireless</ServiceType>"), "Service: wireless", NULL},
        {BLOCK("Comment", "<Comment>Dog in\n yard</Comment>"), "Comment: Dog in yard", NULL},
        {BLOCK("LegacyESN", "<LegacyZoneESN>120</LegacyZoneESN>"), "Legacy zone ESN=120", NULL},
        {"{\"DataProviderReference\":\"1\",\"SubscriberData\":[\"vcard\",[[\"fn\",{},\"text\","
         "\"Ida Roux\"],[\"adr\",{},\"text\",[\"\",\"\",\"4 Elm St\",\"Bath\"]]]]}",
         "Subscriber: Ida Roux\nSubscriber's address=4 Elm St, Bath", NULL},
    };
    CHECK("AdditionalDataResponse", ROLE_PLAIN, examples);
}

TEST(crash_data)
{
    static const struct example examples[] = {
        {CRASH("<Crash><CrashVehicle><ItemMakeName>Volvo</ItemMakeName><ItemModelYearDate>2019"
               "</ItemModelYearDate><VehicleIdentification><IdentificationID>YV1</IdentificationID>"
               "</VehicleIdentification><Airbag><AirbagCategoryCode>SIDE</AirbagCategoryCode>"
               "<AirbagDeployedIndicator>true</AirbagDeployedIndicator></Airbag></CrashVehicle>"
               "<VehicleFireIndicator>false</VehicleFireIndicator><FuelLeakingIndicator>1"
               "</FuelLeakingIndicator></Crash><Person><PersonName><PersonGivenName>Ida"
               "</PersonGivenName><PersonSurName>Roux</PersonSurName></PersonName></Person>"),
         "Vehicle crash: 2019 Volvo, airbag deployed, fuel leaking\nVIN=YV1\nFire=no\nPerson=Ida "
         "Roux",
         NULL},
        {CRASH(NIEM_PLACE("firm", "WGE", DEGREES("9")) NIEM_PLACE(
             "crash", "NAR-C",
             DEGREES(
                 "41") "<LatitudeMinuteValue>30</LatitudeMinuteValue>") "<ActivityLocationAssociati"
                                                                        "on><LocationReference "
                                                                        "ref='crash'/>"
                                                                        "</"
                                                                        "ActivityLocationAssociatio"
                                                                        "n>"),
         "shape Point 41.5 -71.25 0", "Point 9"},
        {CRASH(NIEM_PLACE("a", "NAS-C", DEGREES("41.5"))),
         NO_PLACE "crash data: the datum NAS-C is not WGS 84 or NAD 83", "shape"},
    };
    CHECK("AdditionalDataResponse", ROLE_PLAIN, examples);
}

static void put_bits(unsigned char *bytes, size_t *at, uint64_t value, size_t count)
{
    for (; count--; ++*at)
        bytes[*at / 8] |= (unsigned char)((value >> count & 1) << (7 - *at % 8));
}

/* A test call, started by hand, from a diesel vehicle with three people. `cut` bytes are lost. */
static char *describe_ecall(unsigned version, int64_t latitude, int64_t longitude, size_t cut)
{
    unsigned char bytes[64] = {(unsigned char)version};
    size_t at = 16;
    put_bits(bytes, &at, 1, version == 2 ? 6 : 4);
    put_bits(bytes, &at, 1, 8);
    put_bits(bytes, &at, 3, 3);
    put_bits(bytes, &at, 0, version == 2 ? 5 : 6);
    for (unsigned i = 0; i < 17; i++)
        put_bits(bytes, &at, i + 5, 6);
    put_bits(bytes, &at, 0x41, 9);
    put_bits(bytes, &at, 1772359200, 32);
    put_bits(bytes, &at, (uint64_t)(latitude - INT32_MIN), 32);
    put_bits(bytes, &at, (uint64_t)(longitude - INT32_MIN), 32);
    put_bits(bytes, &at, 45, 8);
    put_bits(bytes, &at, UINT64_C(0x8020080200), version == 2 ? 0 : 40);
    put_bits(bytes, &at, 3, 8);
    bytes[1] = (unsigned char)((at + 7) / 8 - 2);
    struct buf text = {0};
    buf_puts(&text, INVITE("application/EmergencyCallData.eCall.MSD\r\n"
                           "Content-Transfer-Encoding: base64"));
    encoding_base64(&text, bytes, (at + 7) / 8 - cut);
    char *found = describe("CallSignalingMessage", ROLE_SIGNALING, text.data);
    buf_free(&text);
    return found;
}

TEST(an_ecall_gives_its_position_or_none)
{
    uint64_t seed = 15722;
    for (unsigned i = 0; i < 200; i++) {
        int64_t latitude = (int64_t)unit_random(&seed, 648000000) - 324000000;
        int64_t longitude = (int64_t)unit_random(&seed, 1296000000) - 648000000;
        char *shape = mem_format("shape Point %.7g %.7g 0\n", (double)latitude / 3600e3,
                                 (double)longitude / 3600e3);
        char *found[] = {describe_ecall(2 + i % 2, latitude, longitude, 0),
                         describe_ecall(2 + i % 2, latitude, longitude, 1 + i % 20),
                         describe_ecall(2 + i % 2, INT32_MAX, INT32_MAX, 0)};
        assert_contains(found[0], "Test eCall, started by hand: VIN 56789ABCDEFGHJKLM\n");
        assert_contains(found[0], "Fuel=diesel\nOccupants=3\nHeading=90\u00b0\n");
        assert_contains(found[0], shape);
        assert_contains(found[1], "the eCall data cannot be read");
        assert_false(strstr(found[1], "shape") || strstr(found[2], "shape"));
        for (size_t j = 0; j < COUNT_OF(found); j++)
            free(found[j]);
        free(shape);
    }
}

TEST(incident_data)
{
    static const struct example examples[] = {
        {"{\"incidentComponent\":{\"incidentTypeCommonRegistryText\":\"MVAINJY\"},"
         "\"personComponent\":[{\"personIncidentRoleRegistryText\":[\"Caller\"],"
         "\"ncPersonComponent\":{\"nc:PersonName\":{\"nc:PersonFullName\":\"Ida Roux\"}}}],"
         "\"callbackComponent\":[{\"callBackInformationUri\":[\"tel:2025550115\",\"sip:i@x\"]}],"
         "\"notesComponent\":[{\"notesActionComments\":\"Two cars\"}],"
         "\"additionalDataComponent\":[{\"additionalDataByValue\":\"" PROVIDER "\"}]}",
         "Incident: MVAINJY, Ida Roux (Caller), 2025550115, Two cars\nCallback=sip:i@x\n"
         "Provider=Kite Mobile",
         NULL},
        {"{\"notify\":{\"eido\":[{\"locationComponent\":[" EIDO_PLACE(
             "Staging",
             POINT(
                 "9 9")) "," EIDO_PLACE("Caller",
                                        POINT(
                                            "1 2")) "," EIDO_PLACE("CurrentIncident",
                                                                   PIDF("<civicAddress><RD>Elm</"
                                                                        "RD></civicAddress>")) "]}]"
                                                                                               "}}",
         "shape Point 1 2 0\nat Elm\nLocation (Staging)=9.00000, 9.00000", "Point 9"},
        {"{\"eidoVersion\":\"1.0\",\"agencyComponent\":[{\"agencyJcard\":\"[\\\"vcard\\\",[[\\\"adr"
         "\\\",{},\\\"text\\\",[\\\"1 Station Rd\\\"]]]]\"}]}",
         "Agency's address=1 Station Rd", "\nat "},
        {"{\"eidoVersion\":\"1.0\",\"vendor\":{\"pidf\":\"" POINT("1 2") "\"}}",
         "shape Point 1 2 0", NULL},
        {"<EmergencyIncidentDataDocument><Call><CallerCallBackInformationURL>tel:2025550115"
         "</CallerCallBackInformationURL><Location><LocationByValue>" POINT(
             "1 2") "</LocationByValue></Location></"
                    "Call><EmergencyResource><UnitLocation><LocationByValue>" POINT("9 9") "</"
                                                                                           "Locatio"
                                                                                           "nByValu"
                                                                                           "e></"
                                                                                           "UnitLoc"
                                                                                           "ation><"
                                                                                           "/Emerge"
                                                                                           "ncyReso"
                                                                                           "urce>"
                                                                                           "</"
                                                                                           "Emergen"
                                                                                           "cyIncid"
                                                                                           "entData"
                                                                                           "Documen"
                                                                                           "t>",
         "Incident: 2025550115\nshape Point 1 2 0", "Point 9"},
    };
    CHECK("EIDD", ROLE_PLAIN, examples);
}

TEST(ali_answers)
{
    static const struct example examples[] = {
        {SPILL("WPH2", "KITE MOBILE", "  TOWER RD - N SE", "CTOR  ",
               "+41.500000  -071.250000  12 "),
         "Caller: (202) 555-0117, WPH2 (wireless Phase 2)\nPilot number=202-555-0118\n"
         "Cell site=100 TOWER RD - N SECTOR, BATH, ME\nshape Circle 41.5 -71.25 12",
         "\nat "},
        {SPILL("RESD", "ROUX, IDA", "S  ELM ST  ", "", ""),
         "Caller: (202) 555-0117, ROUX, IDA, RESD (residence)\nat 100 S ELM ST, LOT 9, BATH, ME",
         "shape"},
        {"202-511-0001 WPH1\nCBN: 202-555-0117 ESN=120\nLAT:+041.5000 LON:-071.2500 COP:90% "
         "COF:1700",
         "Caller: 202-555-0117, WPH1 (wireless Phase 1, located by its cell site)\nESN=120\n"
         "shape Circle 41.5 -71.25 1700",
         NULL},
        {"X=-71.25 Y=41.5 UNC=100 FT", "shape Circle 41.5 -71.25 30.48", NULL},
        {"LATITUDE 41.5N LONGITUDE 71.25W", "shape Point 41.5 -71.25 0", NULL},
        {"-071.250000+41.500000 95%", "shape Point 41.5 -71.25 0", NULL},
        {"+41.500000 -071.250000 120 35 90", "shape Point 41.5 -71.25 0", NULL},
        {"LAT 41.5 LON 71.25", NO_PLACE "ALI: the longitude has no sign, so it may be east or west",
         "shape"},
        {"WPH1 +00.000000 +000.000000", "", "shape"},
        {"12 LONG 15 LAT RD 1.5 -2.5", "", "shape"},
        {"202-555-0117 BUSN\nAGENCY NAME: PD\nNAME: ROUX LTD ADDR: 4 ELM ST   X\nCITY=BATH STATE: "
         "ME",
         "Subscriber=ROUX LTD\nat 4 ELM ST, BATH, ME", NULL},
        {"202-555-0117 WPH1\nHOUSE: 9 STREET NAME: MAST RD", "Cell site=9 MAST RD", "\nat "},
        {"202-555-0117 VOIP\nIP ADDRESS: 192.0.2.1", "", "\nat "},
        {"<QueryResponse><Status code='NotFound'><Text>No such key</Text></Status></QueryResponse>",
         "error NotFound No such key", NULL},
        {"<QueryResponse><Status code='OK'>No error</Status></QueryResponse>", "", "error"},
        {"<r><Status>" POINT("1 2") "</Status></r>", "shape Point 1 2 0", "error"},
        {"\002901 202-555-0117 NO RECORD FOUND\003", "error NO RECORD FOUND", NULL},
        {ALI_XML("H"), "Cell site=4 ELM\nESN=120\nshape Circle 41.5 -71.25 30", "\nat "},
        {"\002101" ALI_XML("1") "\003", "Caller: 2025550117, residence\nat 4 ELM", NULL},
    };
    CHECK("ALILocationResponse", ROLE_LOCATION, examples);
    static const struct example elsewhere[] = {
        {BLOCK("Comment", "<Comment>(202) 555-0117 WPH2\n+41.5000 -71.2500</Comment>"),
         "shape Point 41.5 -71.25 0", NULL},
        {INVITE("application/x-ali") "202-555-0117 RESD\nADDR: 4 ELM ST", "at 4 ELM ST", NULL},
        {"prices rose 41.5000 -71.2500", "", "shape"},
        {MESSAGE("text/plain") "(202) 555-0117 WPH2 +41.5000 -71.2500", "", "shape"},
    };
    CHECK("CallSignalingMessage", ROLE_SIGNALING, elsewhere);
}

TEST(errors_of_servers)
{
    static const struct example examples[] = {
        {"<Fault xmlns='http://schemas.xmlsoap.org/soap/envelope/'><faultcode>Server</faultcode>"
         "<faultstring>No disk</faultstring></Fault>",
         "error Server (No disk)", NULL},
        {"<html><head><title>502 Bad Gateway</title></head></html>", "error 502 Bad Gateway", NULL},
        {"<html><head><title>Welcome</title></head></html>", "", "error"},
        {"<slia><poserr><result resid='4'>UNKNOWN</result></poserr></slia>", "error 4 UNKNOWN",
         NULL},
        {"<?xml version='1.0'?><error code='timeout'><message>Too la", "error timeout", NULL},
    };
    CHECK("LocationResponse", ROLE_LOCATION, examples);
}

TEST(values_that_are_not_documents)
{
    static const struct example examples[] = {
        {ALERT("<info><parameter><valueName>Oil</valueName><value>&lt;5 "
               "l</value></parameter></info>"),
         "Parameter=Oil = <5 l", NULL},
        {BLOCK("DeviceInfo", "<Battery>&lt;5%</Battery>"), "Battery=<5%", NULL},
    };
    CHECK("AdditionalDataResponse", ROLE_PLAIN, examples);
}

TEST(aml_texts)
{
#define AML_1 "A\"ML=1;lt=+41.50000;lg=-071.25000;rd=14;top=20260301100000;lc=68;pm=W;ei=35;ml=80"
    static const struct example examples[] = {
        {AML_1,
         "The handset gave its position (AML): Wi-Fi\nIMEI=35\nshape Circle 41.5 -71.25 14\n"
         "says " AML_1,
         NULL},
        {"A\"ML=2;en=112;lo=41.5,-71.25,20.5;lt=-3;ls=G;lg=en-GB",
         "Number dialled=112\nshape Circle 41.5 -71.25 20.5", "note"},
        {"v=1&device_number=%2B12025550117&location_latitude=41.5&location_longitude=-71.25"
         "&location_accuracy=9",
         "Handset's number=+12025550117\nshape Circle 41.5 -71.25 9", NULL},
        {"A\"ML=1;lt=+00.00000;lg=+000.00000;rd=N;pm=N", "The handset gave no position (AML)",
         "shape"},
        {"A\"ML=1;lt=41,5;lg=2", NO_PLACE "AML: \"41,5\" is not a latitude", "shape"},
        {"A\"ML=3;lt=1;lg=2", "note only versions 1 and 2 of an AML text are read", "shape"},
    };
    CHECK("Message", ROLE_MESSAGE, examples);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(alerts),
        cmocka_unit_test(a_long_value_is_kept_whole),
        cmocka_unit_test(additional_data),
        cmocka_unit_test(crash_data),
        cmocka_unit_test(an_ecall_gives_its_position_or_none),
        cmocka_unit_test(incident_data),
        cmocka_unit_test(ali_answers),
        cmocka_unit_test(errors_of_servers),
        cmocka_unit_test(values_that_are_not_documents),
        cmocka_unit_test(aml_texts),
    };
    xml_init();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
