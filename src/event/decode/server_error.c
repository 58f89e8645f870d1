/* The errors of a server that has no HELD or LoST answer to give, and those of ALI in XML. */
#include <string.h>

#include "event/decode/decoder.h"
#include "event/decode/node.h"
#include "util/text.h"

static bool is_error_status(const char *text)
{
    return text && (*text == '4' || *text == '5') && strspn(text, "0123456789") == 3;
}

static bool names_failure(const char *text)
{
    static const char *const marks[] = {"error",    "fail",      "notfound",    "not found",
                                        "norecord", "no record", "denied",      "refused",
                                        "timeout",  "invalid",   "unavailable", "unauthori"};
    if (!text || strcasestr(text, "no error") || strcasestr(text, "noerror"))
        return false;
    for (size_t i = 0; i < COUNT_OF(marks); i++)
        if (strcasestr(text, marks[i]))
            return true;
    return is_error_status(text);
}

/* Databases put the code in an attribute, a child or the text, so all of them are read. */
static char *status_words(const xmlNode *status)
{
    struct buf words = {0};
    for (const xmlNode *at = status; at; at = xml_next(status, at, true)) {
        for (const xmlAttr *attribute = at->properties; attribute; attribute = attribute->next)
            if (attribute->children && attribute->children->content)
                buf_printf(&words, " %s", (const char *)attribute->children->content);
        char *text = xml_own_value(at);
        if (text)
            buf_printf(&words, " %s", text);
        free(text);
    }
    return text_trim(buf_take(&words));
}

/* SOAP 1.1 has faultcode and faultstring, and SOAP 1.2 has Code and Reason. */
static void read_fault(const struct body *body)
{
    struct node fault = node_of(body);
    struct node reason = node_child(fault, "faultstring");
    char *code = node_words(node_child(fault, "*code"));
    char *words = node_words(reason.name ? reason : node_child(fault, "Reason"));
    body_add_error(body, code || words ? code : "no cause is given", words);
    free(code);
    free(words);
}

static bool read_error(struct body *body)
{
    const struct event *event = body->event;
    if (event->role != ROLE_LOCATION && event->role != ROLE_ROUTING &&
        !text_same(event->type, "AdditionalDataResponse"))
        return false;
    if (xml_is(body->xml, "Fault") && strcasestr(xml_namespace(body->xml), "soap")) {
        read_fault(body);
        return true;
    }
    bool is_page = xml_is(body->xml, "title") && xml_is(body->xml->parent, "head");
    bool is_mlp = xml_is(body->xml, "poserr");
    /* A presence document has a status too. */
    bool is_status = !xml_is(body->xml, "title") && text_same(event->type, "ALILocationResponse") &&
                     !strstr(xml_namespace(body->xml), "pidf") &&
                     !xml_child(body->xml, "geopriv") && !xml_is(body->xml->parent, "tuple");
    if (!is_page && !is_mlp && !is_status)
        return false;
    char *words = status_words(body->xml);
    if (is_mlp || names_failure(words))
        body_add_error(body, *words ? words : "no cause is given", NULL);
    free(words);
    return true;
}

const struct decoder server_error_decoder = {
    .elements = {"Fault", "title", "poserr", "Status", "StatusCode", "QueryResultCode"},
    .read = read_error};
