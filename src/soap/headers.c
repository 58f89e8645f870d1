#include "soap/headers.h"

#include <string.h>
#include <uuid/uuid.h>

#include "util/text.h"
#include "util/timestamp.h"

#define NS_WSA_2005 "http://www.w3.org/2005/08/addressing"
#define NS_WSA_2004 "http://schemas.xmlsoap.org/ws/2004/08/addressing"
#define WSS "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-"
#define NS_WSSE WSS "secext-1.0.xsd"
#define NS_WSU WSS "utility-1.0.xsd"

/* WS-Addressing's default for an output: the WSDL's namespace, port type and message name. */
#define DEFAULT_ACTION "urn:nena:xml:ns:LoggingExternalWSDL:2.0:Logging:%sResponse"

#define TIMESTAMP_LIFETIME (300 * SECOND)

static const struct addressing_version {
    const char *namespace, *fault_action;
    const char *to; /* NULL where it is the default */
} versions[] = {
    {NS_WSA_2005, NS_WSA_2005 "/soap/fault", NULL},
    {NS_WSA_2004, NS_WSA_2004 "/fault", NS_WSA_2004 "/role/anonymous"},
};

static bool is_for_us(const xmlNode *block)
{
    char *role = xml_attribute(block, "role");
    if (!role)
        role = xml_attribute(block, "actor");
    bool result = !role || text_ends(role, "/next") || text_ends(role, "/ultimateReceiver");
    free(role);
    return result;
}

static bool must_be_understood(const xmlNode *block)
{
    char *must = xml_attribute(block, "mustUnderstand");
    bool result = text_same(must, "1") || text_same(must, "true");
    free(must);
    return result && is_for_us(block);
}

/* The reply always goes in the HTTP response, so ReplyTo and FaultTo are accepted and not used. */
static const struct addressing_version *addressing_of(const xmlNode *block)
{
    static const char *const names[] = {"Action",  "MessageID", "To",       "From",
                                        "ReplyTo", "FaultTo",   "RelatesTo"};
    for (size_t i = 0; i < COUNT_OF(versions); i++) {
        if (strcmp(xml_namespace(block), versions[i].namespace) != 0)
            continue;
        for (size_t k = 0; k < COUNT_OF(names); k++)
            if (xml_is(block, names[k]))
                return &versions[i];
    }
    return NULL;
}

static bool is_security(const xmlNode *block)
{
    return xml_is(block, "Security") && strcmp(xml_namespace(block), NS_WSSE) == 0;
}

static const xmlNode *header_of(const xmlNode *envelope)
{
    return xml_is(envelope, "Envelope") ? xml_child(envelope, "Header") : NULL;
}

struct soap_headers soap_headers_read(const xmlNode *envelope)
{
    struct soap_headers headers = {0};
    XML_EACH_CHILD (block, header_of(envelope)) {
        const struct addressing_version *version = addressing_of(block);
        if (!headers.addressing)
            headers.addressing = version;
        if (version && !headers.action && xml_is(block, "Action"))
            headers.action = xml_value(block);
        if (version && !headers.message_id && xml_is(block, "MessageID"))
            headers.message_id = xml_value(block);
        if (is_security(block) && is_for_us(block) && xml_child(block, "Timestamp"))
            headers.has_timestamp = true;
    }
    return headers;
}

/* To accept a signature or a key would tell the sender that it had been checked. */
static bool check_security(const xmlNode *block, struct error *cause)
{
    XML_EACH_CHILD (child, block)
        if (!xml_is(child, "Timestamp") && !xml_is(child, "UsernameToken"))
            return FAIL(cause,
                        "the Security header is mustUnderstand, and its %.80s is not supported; "
                        "send only a Timestamp, and authenticate in HTTP",
                        xml_name(child));
    return true;
}

bool soap_headers_check(const xmlNode *envelope, struct error *cause)
{
    XML_EACH_CHILD (block, header_of(envelope)) {
        if (!must_be_understood(block) || addressing_of(block))
            continue;
        if (!is_security(block))
            return FAIL(cause, "the header {%.200s}%.80s is mustUnderstand, and is not known here",
                        xml_namespace(block), xml_name(block));
        if (!check_security(block, cause))
            return false;
    }
    return true;
}

/* A client whose own contract gives the request a URI expects that URI's counterpart. */
static char *reply_action(const struct soap_headers *headers, const char *operation)
{
    const char *action = headers->action;
    if (!operation)
        return mem_copy(headers->addressing->fault_action);
    if (!action || !strchr(action, ':'))
        return mem_format(DEFAULT_ACTION, operation);
    size_t len = strlen(action) - (text_ends(action, "Request") ? strlen("Request") : 0);
    return mem_format("%.*sResponse", (int)len, action);
}

static void add_addressing(const struct soap_headers *headers, const char *operation,
                           struct buf *out)
{
    char *action = reply_action(headers, operation);
    uuid_t unique;
    char id[UUID_STR_LEN];
    uuid_generate_random(unique);
    uuid_unparse_lower(unique, id);
    text_element(out, "wsa:Action", action);
    buf_printf(out, "<wsa:MessageID>urn:uuid:%s</wsa:MessageID>", id);
    text_element(out, "wsa:RelatesTo", headers->message_id);
    text_element(out, "wsa:To", headers->addressing->to);
    free(action);
}

/*
 * WCF refuses a reply with no Timestamp if it sent one. The header is not mustUnderstand, because
 * clients that add theirs by hand could not process it. WS-I allows milliseconds at most.
 */
static void add_timestamp(struct buf *out)
{
    int64_t now = timestamp_now() / 1000 * 1000;
    buf_puts(out, "<wsse:Security xmlns:wsse=\"" NS_WSSE "\" xmlns:wsu=\"" NS_WSU
                  "\"><wsu:Timestamp wsu:Id=\"_0\">");
    text_element(out, "wsu:Created", timestamp_format(now, 0).text);
    text_element(out, "wsu:Expires", timestamp_format(now + TIMESTAMP_LIFETIME, 0).text);
    buf_puts(out, "</wsu:Timestamp></wsse:Security>");
}

void soap_headers_write(const struct soap_headers *headers, const char *operation, struct buf *out)
{
    if (headers->addressing) {
        buf_printf(out, "<soap:Header xmlns:wsa=\"%s\">", headers->addressing->namespace);
        add_addressing(headers, operation, out);
    } else if (headers->has_timestamp) {
        buf_puts(out, "<soap:Header>");
    } else {
        return;
    }
    if (headers->has_timestamp)
        add_timestamp(out);
    buf_puts(out, "</soap:Header>");
}

void soap_headers_free(struct soap_headers *headers)
{
    free(headers->action);
    free(headers->message_id);
    *headers = (struct soap_headers){0};
}
