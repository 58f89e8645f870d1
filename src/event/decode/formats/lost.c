/* The errors and warnings of LoST (RFC 5222), and the call and incident ids that NENA adds. */
#include <string.h>

#include "event/decode/decoder.h"

static void adopt(struct body *body, char **field, const char *name)
{
    if (body->scope.may_be_typed)
        return;
    char *id = xml_attribute(body->xml, name);
    if (!id)
        id = xml_value(xml_child(body->xml, name));
    if (id)
        id_unwrap(id);
    event_adopt_id(body->event, field, id, body->name);
    free(id);
}

/* Each child is named after its cause. */
static void read_exceptions(const struct body *body, bool are_errors)
{
    XML_EACH_CHILD (child, body->xml) {
        char *message = xml_attribute(child, "message");
        char *warning =
            mem_format("%s%s%s", xml_name(child), message ? ": " : "", message ? message : "");
        if (are_errors)
            body_add_error(body, xml_name(child), message);
        else
            event_add_fact(body->event, "Routing warning", warning);
        free(message);
        free(warning);
    }
    if (are_errors && !xmlFirstElementChild((xmlNode *)body->xml))
        body_add_error(body, "no cause is given", NULL);
}

static bool read_lost(struct body *body)
{
    const char *namespace = xml_namespace(body->xml);
    if (!xml_is(body->xml, "errors") && !xml_is(body->xml, "warnings")) {
        adopt(body, &body->event->call_id, "callId");
        adopt(body, &body->event->incident_id, "incidentTrackingId");
    } else if (strcasestr(namespace, ":lost") || body->event->role == ROLE_ROUTING) {
        read_exceptions(body, xml_is(body->xml, "errors"));
    }
    return false;
}

const struct decoder lost_decoder = {
    .elements = {"nenaCallIncidentId", "emergencyCallIncidentId", "errors", "warnings"},
    .read = read_lost};
