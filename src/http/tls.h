/* The server's certificate, and its clients'. */
#ifndef HTTP_TLS_H
#define HTTP_TLS_H

#include <gnutls/abstract.h>

#include "config/settings.h"

/* TLS 1.2 and 1.3, with forward secrecy and authenticated ciphers alone. */
#define TLS_PRIORITIES                                                                             \
    "NORMAL:-VERS-ALL:+VERS-TLS1.3:+VERS-TLS1.2:-KX-ALL:+ECDHE-ECDSA:+ECDHE-RSA:-CIPHER-ALL:"      \
    "+AES-256-GCM:+CHACHA20-POLY1305:+AES-128-GCM:-SIGN-RSA-SHA1:-SIGN-ECDSA-SHA1:"                \
    "%SERVER_PRECEDENCE"

struct tls;
struct tls_link; /* one connection's part, for one thread at a time */

/* Loads the files that the settings name, which must outlive it. NULL on failure. */
struct tls *tls_open(const struct settings *settings, struct error *err);

/* Loads them again. On failure the old ones stay in use. */
MUST_CHECK bool tls_reload(struct tls *tls, struct error *err);
void tls_free(struct tls *tls); /* takes NULL */

/* For a session whose handshake has not begun. */
NEVER_NULL struct tls_link *tls_link_new(struct tls *tls, gnutls_session_t session);
void tls_link_free(struct tls_link *link); /* takes NULL */

/*
 * The names in the client's certificate, until the next call: none if it gave no certificate, and
 * NULL if it gave one that the authorities of today do not vouch for.
 */
const struct strlist *tls_client_names(struct tls_link *link, struct error *err);

/* libmicrohttpd must be given a source of certificates, though tls_link_new takes its place. */
gnutls_certificate_retrieve_function2 tls_no_certificate;

#endif
