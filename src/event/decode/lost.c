/* The call and incident ids that NENA adds to a LoST message. */
#include "event/decode/decoder.h"

static void adopt(struct body *body, char **field, const char *attribute)
{
    char *id = xml_attribute(body->xml, attribute);
    event_adopt_id(body->event, field, id, body->name);
    free(id);
}

static bool read_ids(struct body *body)
{
    adopt(body, &body->event->call_id, "callId");
    adopt(body, &body->event->incident_id, "incidentTrackingId");
    return false;
}

const struct decoder lost_decoder = {.elements = {"nenaCallIncidentId", "emergencyCallIncidentId"},
                                     .read = read_ids};
