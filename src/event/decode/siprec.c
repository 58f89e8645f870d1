/* The participants in SIPREC metadata: RFC 7865, and the drafts that some devices still follow. */
#include <string.h>

#include "event/decode/decoder.h"
#include "util/text.h"

static void add_participant(struct event *event, const xmlNode *holder)
{
    char *address = xml_attribute(holder, "aor");
    char *name = xml_value(xml_child(holder, "name"));
    if (!address)
        address = xml_value(xml_child(holder, "aor"));
    if (!name)
        name = xml_attribute(holder, "name");
    char *both = name && address ? mem_format("%s <%s>", name, address) : NULL;
    event_add_fact(event, "Participant", both ? both : name ? name : address);
    free(both);
    free(name);
    free(address);
}

static bool read_recording(struct body *body)
{
    if (!strcasestr(xml_namespace(body->xml), "ns:recording") &&
        !strstr(body->type, "rs-metadata") && !text_same(body->event->type, "SIPRECMetadata"))
        return false;
    XML_EACH_CHILD (participant, body->xml) {
        if (!xml_is(participant, "participant"))
            continue;
        add_participant(body->event, participant);
        XML_EACH_CHILD (child, participant)
            if (xml_is(child, "nameID"))
                add_participant(body->event, child);
    }
    return false;
}

const struct decoder siprec_decoder = {.elements = {"recording"}, .read = read_recording};
