#include "soap/soap.h"

#include <string.h>

#include "event/parse/reader.h"
#include "event/parse/xml_fields.h"
#include "http/ingest.h"
#include "soap/ingest.h"
#include "soap/queries.h"
#include "util/embedded.h"
#include "util/text.h"

#define WSDL_FILE "LoggingExchange.wsdl"
#define WSDL_ADDRESS "http://127.0.0.1:8911/Logging"

/* For a request whose envelope cannot be read. */
static bool content_type_is_soap_12(const struct http_request *request)
{
    return text_starts(http_header(request, "Content-Type"), "application/soap+xml");
}

static bool must_be_understood(const xmlNode *block)
{
    char *must = xml_attribute(block, "mustUnderstand");
    char *role = xml_attribute(block, "role");
    if (!role)
        role = xml_attribute(block, "actor");
    bool is_for_us = !role || text_ends(role, "/next") || text_ends(role, "/ultimateReceiver");
    bool result = is_for_us && (text_same(must, "1") || text_same(must, "true"));
    free(must);
    free(role);
    return result;
}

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
    XML_EACH_CHILD (block, xml_child(root, "Header"))
        if (must_be_understood(block))
            return FAIL(cause, "the header {%.200s}%.80s is mustUnderstand, and is not known here",
                        xml_namespace(block), xml_name(block));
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

static bool is_soap_12(const xmlDoc *doc)
{
    return strcmp(xml_namespace(xmlDocGetRootElement(doc)), NS_SOAP_12) == 0;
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
    if (doc) {
        dispatch(soap, reply_new(request, is_soap_12(doc)), &record, doc);
    } else {
        http_ingest_explain_encoding(request, &cause);
        soap_ingest_fault(soap, reply_new(request, content_type_is_soap_12(request)), &record,
                          FAULT_SENDER, cause.text);
    }
    xmlFreeDoc(doc);
    record_free(&record);
}

/* If the body has been read, the refusal is sent as the response of the operation that it names. */
static void on_refusal(void *soap, struct http_request *request, const struct http_refusal *refusal)
{
    const struct buf *body = http_body(request);
    struct error unused;
    xmlDoc *doc =
        body->len ? xml_parse(body->data, body->len, (struct xml_options){0}, &unused) : NULL;
    const struct soap_operation *query = doc ? queries_find(xml_fields_message(doc)) : NULL;
    struct reply *reply =
        reply_new(request, doc ? is_soap_12(doc) : content_type_is_soap_12(request));
    xmlFreeDoc(doc);
    if (refusal->status == 401 || refusal->status == 403)
        reply_denied(reply, refusal->status, refusal->cause);
    else if (query)
        queries_refuse(query, reply, refusal->cause);
    else
        soap_ingest_refusal(soap, reply, refusal);
}

static const char *schema_text(const char *name)
{
    const struct embedded_file *file = embedded_find("schemas/", name);
    return file ? file->text : NULL;
}

static void add_replacing(struct buf *out, const char *text, const char *old, const char *new)
{
    for (const char *at; (at = strstr(text, old)); text = at + strlen(old)) {
        buf_add(out, text, (size_t)(at - text));
        buf_puts(out, new);
    }
    buf_puts(out, text);
}

/* The file's address and imports suit a copy on disk, so they are rewritten to name this server. */
static void on_wsdl(void *soap, struct http_request *request)
{
    (void)soap;
    char *base = http_base_url(request);
    char *address = mem_format("%s/Logging", base);
    char *imports = mem_format("schemaLocation=\"%s/schemas/", base);
    struct buf addressed = {0};
    struct buf wsdl = {0};
    add_replacing(&addressed, schema_text(WSDL_FILE), WSDL_ADDRESS, address);
    add_replacing(&wsdl, buf_text(&addressed), "schemaLocation=\"", imports);
    http_reply(request, 200, "text/xml; charset=utf-8", &wsdl);
    buf_free(&addressed);
    free(imports);
    free(address);
    free(base);
}

static void on_schema(void *soap, struct http_request *request)
{
    (void)soap;
    const char *text = schema_text(http_path_part(request));
    struct buf body = {0};
    if (!text) {
        http_reply_error(request, 404, "no such schema");
        return;
    }
    buf_puts(&body, text);
    http_reply(request, 200, "text/xml; charset=utf-8", &body);
}

void soap_add_routes(struct soap *soap, struct http *http)
{
    static const struct http_route routes[] = {
        {"GET", "/Logging", FOR_ANYONE, on_wsdl, NULL},
        {"GET", "/Logging/", FOR_ANYONE, on_wsdl, NULL},
        {"POST", "/Logging", FOR_LOG_OR_READ, on_post, on_refusal},
        {"POST", "/Logging/", FOR_LOG_OR_READ, on_post, on_refusal},
        {"GET", "/schemas/*", FOR_ANYONE, on_schema, NULL},
    };
    http_add_routes(http, routes, COUNT_OF(routes), soap);
}
