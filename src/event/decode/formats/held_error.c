/* The error with which a location server answers a HELD request (RFC 5985). */
#include <string.h>

#include "event/decode/decoder.h"

static bool read_error(struct body *body)
{
    const char *namespace = xml_namespace(body->xml);
    if (*namespace ? !strcasestr(namespace, "held") : body->event->role != ROLE_LOCATION)
        return false;
    char *code = xml_attribute(body->xml, "code");
    char *message = xml_value(xml_child(body->xml, "message"));
    if (!message)
        message = xml_attribute(body->xml, "message"); /* as in the drafts */
    if (!message)
        message = xml_own_value(body->xml);
    if (code || message || *namespace)
        body_add_error(body, code || message ? code : "no cause is given", message);
    free(code);
    free(message);
    return false;
}

const struct decoder held_decoder = {.elements = {"error"}, .read = read_error};
