/* Civic addresses as one line. */
#include "../unit.h"
#include "geo/civic.h"

static char *line_of(const char *parts)
{
    struct error err;
    char *xml = mem_format("<civicAddress>%s</civicAddress>", parts);
    xmlDoc *doc = xml_parse(xml, strlen(xml), (struct xml_options){0}, &err);
    char *line = civic_line_of_element(xmlDocGetRootElement(doc));
    xmlFreeDoc(doc);
    free(xml);
    return line;
}

TEST(parts_go_from_the_smallest_place_to_the_largest)
{
    static const char *const cases[][2] = {
        {"<country>US</country><A1>ME</A1><RD>I95</RD><MP>Mile 112</MP>", "I95, Mile 112, ME, US"},
        {"<RD>I5</RD><MP>248</MP><PN>22-109</PN>", "I5, milepost 248, pole 22-109"},
        {"<RD>Pines</RD><STPS>of the</STPS><STP>Avenue</STP><HNO>12</HNO><HNP>N</HNP><FLR>2</FLR>",
         "floor 2, N 12 Avenue of the Pines"},
        {"<HNO>12</HNO><HNS>A</HNS><HNC>12 A</HNC><RD>Elm</RD><DT>northbound</DT>",
         "12 A Elm northbound"},
        {"<LMKP>Colby</LMKP><LMKP>Library</LMKP>", "Colby Library"},
        {"<LMKP>Colby</LMKP><LMKP>Library</LMKP><LMK>Colby Library</LMK>", "Colby Library"},
        {"<UNIT_VALUE>4</UNIT_VALUE><UNIT_PRETYPE>Suite</UNIT_PRETYPE><WING>B</WING><SITE>Mill</"
         "SITE>",
         "Suite 4, wing B, Mill"},
        {"<POBOX>7</POBOX><PC>04330</PC><PCE>1234</PCE>", "PO box 7, 04330 1234"},
        {"<A3>Bath</A3><PLC>office</PLC><post><lamp>2471</lamp></post><A4/>",
         "Bath (place type: office, lamp: 2471)"},
        {"<gate>4</gate>", "gate: 4"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char *line = line_of(cases[i][0]);
        assert_string_equal(line, cases[i][1]);
        free(line);
    }
    assert_null(line_of("<A1> </A1>"));
}

TEST(no_value_is_lost)
{
    static const char *const names[] = {"A1",   "RD",  "HNO", "HNC",  "LMK",        "LMKP",   "MP",
                                        "UNIT", "PLC", "FLR", "SEAT", "UNIT_VALUE", "unknown"};
    uint64_t seed = 6848;
    for (int round = 0; round < 200; round++) {
        struct buf parts = {0};
        int count = 1 + (int)unit_random(&seed, 20);
        for (int i = 0; i < count; i++) {
            const char *name = names[unit_random(&seed, COUNT_OF(names))];
            buf_printf(&parts, "<%s>v%dv</%s>", name, i, name);
        }
        char *line = line_of(parts.data);
        for (int i = 0; i < count; i++) {
            char *value = mem_format("v%dv", i);
            assert_contains(line, value);
            free(value);
        }
        free(line);
        buf_free(&parts);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(parts_go_from_the_smallest_place_to_the_largest),
        cmocka_unit_test(no_value_is_lost),
    };
    xml_init();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
