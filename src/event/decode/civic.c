#include "event/decode/civic.h"

#include "geo/civic.h"

enum {
    ADDRESSES_MAX = 1000
};

void civic_add_line(struct event *event, char *line)
{
    if (line && event->addresses.count == ADDRESSES_MAX)
        strlist_note(&event->notes, "addresses after the first %d are not read", ADDRESSES_MAX);
    else if (line && !strlist_has(&event->addresses, line))
        strlist_add(&event->addresses, line);
    free(line);
}

void civic_add(struct event *event, const xmlNode *address)
{
    civic_add_line(event, civic_line_of_element(address));
}
