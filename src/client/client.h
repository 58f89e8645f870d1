/* HTTP calls to a service, for the demo and the recorder. */
#ifndef CLIENT_CLIENT_H
#define CLIENT_CLIENT_H

#include "util/buf.h"
#include "util/error.h"

struct client;

/*
 * `url` is the service's root, or its /Logging. `token` and `authorities`, a PEM file, may be NULL.
 * Gives NULL for a URL that is not HTTP or HTTPS.
 */
struct client *client_new(const char *url, const char *token, const char *authorities,
                          struct error *err);
void client_free(struct client *client);

NEVER_NULL const char *client_root(const struct client *client); /* with no last slash */
NEVER_NULL const char *client_host(const struct client *client); /* IPv6 in brackets */

/*
 * POSTs the XML, or GETs if that is NULL. Gives the status, or 0 if there was no answer. Sets the
 * cause unless the status is 2xx.
 */
long client_request(struct client *client, const char *path, const char *xml, struct buf *answer,
                    struct error *err);

/* The same for one SOAP operation, but it sets the cause and gives 0 if its code is not 200. */
long client_soap(struct client *client, const char *operation, const char *content,
                 struct buf *answer, struct error *err);

/* Whether a SOAP answer says that the event itself is at fault, so that a retry is of no use. */
bool client_is_refusal(long status, const struct buf *answer);

/* The function is asked about once a second while a call waits. */
void client_abort_when(struct client *client, bool (*should_give_up)(void *arg), void *arg);

/* From a file, or from I3LOGGER_TOKEN if `path` is NULL; "" for none. Free it in any case. */
MUST_CHECK bool client_read_token(const char *path, char **token, struct error *err);

#endif
