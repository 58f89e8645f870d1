/* Builds and sends the reply to one SOAP request. Ending the reply frees it. */
#ifndef SOAP_REPLY_H
#define SOAP_REPLY_H

#include "http/http.h"
#include "soap/headers.h"

#define NS_SOAP_11 "http://schemas.xmlsoap.org/soap/envelope/"
#define NS_SOAP_12 "http://www.w3.org/2003/05/soap-envelope"

enum result_code {
    CODE_OKAY = 200,
    CODE_BAD_EVENT = 460,
    CODE_TOO_BIG = 461,
    CODE_NOT_ALLOWED = 462,
    CODE_DENIED = 463,
    CODE_UNSPECIFIED = 504,
    CODE_NO_LOG_ID = 517,
    CODE_NO_CALL = 518,
    CODE_NO_INCIDENT = 519,
    CODE_BAD_RANGE = 520,
    CODE_BAD_SHAPE = 521,
    CODE_BAD_TIME = 1519, /* sent as 519, with its own text */
};

enum fault {
    FAULT_SENDER,
    FAULT_VERSION,
    FAULT_MUST_UNDERSTAND
};

struct reply {
    struct http_request *request;
    bool is_soap_12;
    struct soap_headers headers;
    const char *operation;
    struct buf xml; /* add the response's children here */
    bool is_streaming;
    bool is_disconnected;
};

/* `doc` is the request, or NULL if it cannot be read. Only within the handler's own call. */
NEVER_NULL struct reply *reply_new(struct http_request *request, const xmlDoc *doc);

/* Begins the response element of an operation, whose name must be a constant. */
void reply_begin(struct reply *reply, const char *operation);

/* Sends the buffered XML if it has grown large. Returns false once the client has disconnected. */
bool reply_flush(struct reply *reply);

/* Adds the MessageResult. `cause` may be NULL. */
void reply_end(struct reply *reply, enum result_code code, const char *cause);

/*
 * Ends with code 504 for a permanent failure, so the HTTP status is 200 and not the retryable 503.
 */
void reply_end_failed(struct reply *reply, const char *cause);

/* Sends a SOAP Fault. Use it instead of reply_begin and reply_end. */
void reply_fault(struct reply *reply, enum fault fault, const char *cause);

/* Like reply_fault, for an unauthorised caller: a Sender fault with HTTP status 401 or 403. */
void reply_denied(struct reply *reply, unsigned status, const char *cause);

#endif
