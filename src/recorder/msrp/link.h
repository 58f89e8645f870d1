/* A non-blocking TCP connection, with or without TLS. One thread uses it. */
#ifndef RECORDER_MSRP_LINK_H
#define RECORDER_MSRP_LINK_H

#include <openssl/types.h>

#include "util/buf.h"
#include "util/net.h"

struct link {
    int fd;
    SSL *tls; /* or NULL */
};

/*
 * The context presents this certificate in both roles. `key` may be NULL if that file has it.
 * Unless `authority` is NULL, every peer must show a certificate that it issued.
 */
SSL_CTX *link_context_new(const char *certificate, const char *key, const char *authority,
                          struct error *err);
void link_context_free(SSL_CTX *context); /* accepts NULL */

/* Adds the a=fingerprint value of the context's certificate. */
void link_add_fingerprint(SSL_CTX *context, struct buf *out);

/* These two wait, for a limited time. Shutting the socket down ends the wait. */
MUST_CHECK bool link_connect(struct link *link, const struct net_address *peer, struct error *err);
MUST_CHECK bool link_start_tls(struct link *link, SSL_CTX *context, bool is_client,
                               struct error *err);

/* Whether the peer showed a certificate other than the one that an a=fingerprint value names. */
bool link_contradicts(const struct link *link, const char *fingerprint);

/* These move as many bytes as they can without waiting. They fail once the connection has ended. */
MUST_CHECK bool link_read(struct link *link, struct buf *in);
MUST_CHECK bool link_write(struct link *link, struct buf *out);

void link_free(struct link *link);

#endif
