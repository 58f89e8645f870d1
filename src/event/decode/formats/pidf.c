/* The shapes and civic addresses of a PIDF-LO (RFC 4119), or of any XML that states a location. */
#include <string.h>

#include "event/decode/civic.h"
#include "event/decode/decoder.h"
#include "geo/gml.h"

/* Senders misplace a shape within a PIDF-LO, so all of such a document counts. */
static bool holds_locations(const struct body *body)
{
    if (body->scope.has_read_locations || body->scope.locations == LOCATIONS_NONE)
        return false;
    if (body->scope.locations == LOCATIONS_ALL || strstr(body->type, "pidf") ||
        xml_is(body->xml, "location-info"))
        return true;
    return (body->event->role == ROLE_SIGNALING || xml_is(body->xml, "presence")) &&
           mime_contains(body->text, "location-info");
}

static bool read_locations(struct body *body)
{
    if (!holds_locations(body))
        return false;
    for (const xmlNode *at = body->xml; at; at = xml_next(body->xml, at, true))
        if (xml_is(at, "civicAddress") || xml_is(at, "civilAddress"))
            civic_add(body->event, at);
    gml_collect_shapes(body->xml, &body->event->shapes, &body->event->notes);
    body->scope.has_read_locations = true;
    return false;
}

const struct decoder pidf_decoder = {.elements = {"*"}, .read = read_locations};
