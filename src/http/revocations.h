/*
 * The revocation lists in tls.client_revocations. A thread loads the file again when it changes,
 * since an authority renews its list every few days or hours. Thread-safe.
 */
#ifndef HTTP_REVOCATIONS_H
#define HTTP_REVOCATIONS_H

#include <gnutls/x509.h>

#include "config/settings.h"

struct revocations;

/* Lists that are out of date are accepted. The settings must outlive it. NULL on failure. */
struct revocations *revocations_open(const struct settings *settings, struct error *err);

/* Loads the lists again, and the authorities that sign them. On failure the old ones stay in use.
 */
MUST_CHECK bool revocations_reload(struct revocations *revocations, struct error *err);
void revocations_free(struct revocations *revocations); /* accepts NULL */

/* Changes whenever the lists do. */
unsigned revocations_generation(const struct revocations *revocations);

/* Fails if the certificate is revoked, or if its issuer has lists and none of them is current. */
MUST_CHECK bool revocations_check(struct revocations *revocations, gnutls_x509_crt_t certificate,
                                  struct error *err);

#endif
