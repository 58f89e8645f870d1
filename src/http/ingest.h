/* What the faces that take LogEvents over HTTP share: the record, the policy, and refusals. */
#ifndef HTTP_INGEST_H
#define HTTP_INGEST_H

#include "http/http.h"

/* The same in SOAP's MessageResult and as a status of the REST interface. */
enum {
    INGEST_BAD_EVENT = 460,
    INGEST_TOO_BIG = 461,
    INGEST_NOT_ALLOWED = 462,
    INGEST_DENIED = 463,
};

/* Makes a record of the request, and takes its body. Only within the handler's own call. */
void http_ingest_record(struct http_request *request, const struct record_signer *author,
                        const char *format, struct record *record);

/*
 * The reader never sees the settings, so for an event time with no offset, this seals that of
 * service.timezone. If it gives true, it has freed the event, which must be read again.
 */
MUST_CHECK bool http_ingest_assume_offset(const struct settings *settings, struct entry *entry);

/* For a body that cannot be parsed: gives a better cause, if it was sent compressed. */
void http_ingest_explain_encoding(const struct http_request *request, struct error *cause);

/* Gives 0, INGEST_NOT_ALLOWED or INGEST_DENIED. */
unsigned http_ingest_check_extensions(const struct settings *settings, const struct event *event,
                                      struct error *cause);

struct http_ingest_refusal {
    unsigned code; /* 0 for a request that has none */
    const char *cause;
    const struct record *record;      /* its bytes are kept, unless policy refused them */
    const struct http_refusal *early; /* in its place, for a body that is too large */
};

/* Gets the cause, and what became of the refusal's record. It must not block. */
typedef void http_ingest_done(void *arg, const char *cause);

/* Keeps the refusal as a MalformedMessage, and then calls `done`, on any thread. */
void http_ingest_refuse(const struct http_request *request, struct access_logger access_logger,
                        struct http_ingest_refusal refusal, http_ingest_done *done, void *arg);

#endif
