#include "soap/soap.h"

#include <string.h>

#include "event/parse/reader.h"
#include "event/parse/xml_fields.h"
#include "http/ingest.h"
#include "soap/ingest.h"
#include "soap/queries.h"
#include "soap/wsdl.h"

static bool check_envelope(const xmlNode *root, enum fault *fault, struct error *cause)
{
    const char *namespace = xml_namespace(root);
    if (!xml_is(root, "Envelope"))
        return true;
    *fault = FAULT_VERSION;
    if (strcmp(namespace, NS_SOAP_11) != 0 && strcmp(namespace, NS_SOAP_12) != 0)
        return FAIL(cause, "the envelope's namespace, \"%.200s\", is neither SOAP 1.1 nor 1.2",
                    namespace);
    *fault = FAULT_MUST_UNDERSTAND;
    if (!soap_headers_check(root, cause))
        return false;
    *fault = FAULT_SENDER;
    /* Answering for the first alone would acknowledge events that no query could find. */
    unsigned long count = xmlChildElementCount(xml_child(root, "Body"));
    return count == 1 || FAIL(cause, "the Body must hold one request, and it holds %lu", count);
}

/* Ends the reply with 403 if the caller lacks the role. */
static bool is_allowed(struct reply *reply, enum http_role role)
{
    struct error cause;
    if (http_require(reply->request, role, &cause))
        return true;
    reply_denied(reply, 403, cause.text);
    return false;
}

static void dispatch(const struct soap *soap, struct reply *reply, struct record *record,
                     const xmlDoc *doc)
{
    const xmlNode *message = xml_fields_message(doc);
    const struct soap_operation *query = queries_find(message);
    enum fault fault = FAULT_SENDER;
    struct error cause;
    if (!check_envelope(xmlDocGetRootElement(doc), &fault, &cause)) {
        soap_ingest_fault(soap, reply, record, fault, cause.text);
    } else if (xml_is(message, "LogEventMessageRequest")) {
        if (is_allowed(reply, FOR_LOG))
            soap_ingest_event(soap, reply, record, doc);
    } else if (query) {
        if (is_allowed(reply, FOR_READ))
            queries_run(soap, query, reply, message);
    } else {
        error_set(&cause, "no such operation: %.80s", xml_name(message));
        soap_ingest_fault(soap, reply, record, FAULT_SENDER, cause.text);
    }
}

static void on_post(void *soap, struct http_request *request)
{
    struct record record;
    struct error cause;
    http_ingest_record(request, ((struct soap *)soap)->signer, FORMAT_XML, &record);
    xmlDoc *doc = reader_parse(&record, NULL, &cause);
    struct reply *reply = reply_new(request, doc);
    if (doc)
        dispatch(soap, reply, &record, doc);
    else
        soap_ingest_fault(soap, reply, &record, FAULT_SENDER, cause.text);
    xmlFreeDoc(doc);
    record_free(&record);
}

/* If the body has been read, the refusal is sent as the response of the operation that it names. */
static void on_refusal(void *soap, struct http_request *request, const struct http_refusal *refusal)
{
    struct record record;
    struct error unused;
    http_ingest_record(request, ((struct soap *)soap)->signer, FORMAT_XML, &record);
    xmlDoc *doc = reader_parse(&record, NULL, &unused);
    const struct soap_operation *query = doc ? queries_find(xml_fields_message(doc)) : NULL;
    struct reply *reply = reply_new(request, doc);
    xmlFreeDoc(doc);
    if (refusal->status == 401 || refusal->status == 403)
        reply_denied(reply, refusal->status, refusal->cause);
    else if (refusal->status == 400)
        soap_ingest_fault(soap, reply, &record, FAULT_SENDER, refusal->cause);
    else if (query)
        queries_refuse(query, reply, refusal->cause);
    else
        soap_ingest_refusal(soap, reply, refusal);
    record_free(&record);
}

void soap_add_routes(struct soap *soap, struct http *http)
{
    static const struct http_route routes[] = {
        {"GET", "/Logging", FOR_ANYONE, wsdl_serve, NULL},
        {"GET", "/Logging/", FOR_ANYONE, wsdl_serve, NULL},
        {"POST", "/Logging", FOR_LOG_OR_READ, on_post, on_refusal},
        {"POST", "/Logging/", FOR_LOG_OR_READ, on_post, on_refusal},
        {"GET", "/schemas/*", FOR_ANYONE, wsdl_serve_schema, NULL},
    };
    http_add_routes(http, routes, COUNT_OF(routes), soap);
}
