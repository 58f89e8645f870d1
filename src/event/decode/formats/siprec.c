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
    if (!address)
        address = xml_own_value(holder);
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
    /* Some senders wrap the participants. A nested recording is offered to this decoder itself. */
    const xmlNode *top = body->xml;
    for (const xmlNode *at = xml_next(top, top, true); at;
         at = xml_next(top, at, !xml_is(at, "recording")))
        if (xml_is(at, "participant") || xml_is(at, "nameID"))
            add_participant(body->event, at);
    return false;
}

const struct decoder siprec_decoder = {.elements = {"recording"}, .read = read_recording};
