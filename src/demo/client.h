/* The demo's HTTP calls to a service. All of libcurl is here. */
#ifndef DEMO_CLIENT_H
#define DEMO_CLIENT_H

#include "base/buf.h"
#include "base/error.h"

struct demo_client;

/*
 * `url` is the service's root, or its /Logging. `token` and `authorities`, a PEM file, may be NULL.
 * Gives NULL for a URL that is not HTTP or HTTPS.
 */
struct demo_client *demo_client_new(const char *url, const char *token, const char *authorities,
                                    struct error *err);
void demo_client_free(struct demo_client *client);

NEVER_NULL const char *demo_client_root(const struct demo_client *client); /* with no last slash */
NEVER_NULL const char *demo_client_host(const struct demo_client *client); /* IPv6 in brackets */

/*
 * POSTs the XML, or GETs if that is NULL. Gives the status, or 0 if there was no answer. Sets the
 * cause unless the status is 2xx.
 */
long demo_client_ask(struct demo_client *client, const char *path, const char *xml,
                     struct buf *answer, struct error *err);

/* The same for one SOAP operation, but it sets the cause and gives 0 if its code is not 200. */
long demo_client_soap(struct demo_client *client, const char *operation, const char *content,
                      struct buf *answer, struct error *err);

#endif
