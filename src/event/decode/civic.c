#include "event/decode/civic.h"

#include "util/text.h"

static void add_parts(struct buf *line, const xmlNode *address, const char *names)
{
    struct strlist list = {0};
    const char *before = line->len ? ", " : "";
    strlist_add_words(&list, names);
    for (size_t i = 0; i < list.count; i++) {
        char *value = xml_value(xml_child(address, list.items[i]));
        if (value) {
            buf_printf(line, "%s%s%s", before, text_same(list.items[i], "FLR") ? "floor " : "",
                       value);
            before = " ";
        }
        free(value);
    }
    strlist_free(&list);
}

/* The elements of RFC 5139, from the smallest place to the largest. */
void civic_add(struct event *event, const xmlNode *address)
{
    static const char *const groups[] = {"NAM",
                                         "LOC",
                                         "SEAT ROOM UNIT",
                                         "FLR",
                                         "BLD",
                                         "LMK",
                                         "HNP HNO HNS PRM PRD STP RD A6 STS POD POM",
                                         "RDSEC RDBR RDSUBBR",
                                         "A5",
                                         "A4",
                                         "A3",
                                         "PCN",
                                         "A2",
                                         "A1 PC",
                                         "country"};
    struct buf line = {0};
    for (size_t i = 0; i < COUNT_OF(groups); i++)
        add_parts(&line, address, groups[i]);
    if (line.len && !strlist_has(&event->addresses, line.data))
        strlist_add(&event->addresses, line.data);
    buf_free(&line);
}
