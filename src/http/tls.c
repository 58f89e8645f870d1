#include "http/tls.h"

#include <gnutls/x509.h>
#include <pthread.h>
#include <stdatomic.h>
#include <string.h>

#include "config/validity.h"
#include "http/revocations.h"
#include "util/file.h"
#include "util/log.h"
#include "util/text.h"
#include "util/timestamp.h"

#define RECHECK_INTERVAL (10 * SECOND) /* a connection may outlast its client's certificate */

enum {
    PEM_MAX_BYTES = 16 << 20,
    CHAIN_MAX = 16,
    NAME_MAX_BYTES = 256
};

/* One load of the certificate files. A connection keeps the credentials that it began with. */
struct tls_credentials {
    gnutls_certificate_credentials_t handle;
    atomic_int ref_count;
};

struct tls {
    const struct settings *settings;
    struct revocations *revocations; /* NULL without tls.client_revocations */
    atomic_uint generation;
    pthread_mutex_t lock; /* guards the rest */
    struct tls_credentials *current;
};

struct tls_connection {
    struct tls *tls;
    gnutls_session_t session;
    struct tls_credentials *credentials;

    /* The cached result of checking the client's certificate. */
    unsigned generation;
    int64_t valid_until;
    bool is_trusted;
    struct strlist names;
    struct error fault;
};

static struct tls_credentials *ref_current(struct tls *tls)
{
    pthread_mutex_lock(&tls->lock);
    struct tls_credentials *credentials = tls->current;
    credentials->ref_count++;
    pthread_mutex_unlock(&tls->lock);
    return credentials;
}

static void release(struct tls_credentials *credentials)
{
    if (!credentials || --credentials->ref_count > 0)
        return;
    gnutls_certificate_free_credentials(credentials->handle);
    free(credentials);
}

static gnutls_datum_t datum_of(const struct buf *buf)
{
    return (gnutls_datum_t){(unsigned char *)buf_text(buf), (unsigned)buf->len};
}

static bool load_server_certificate(gnutls_certificate_credentials_t handle,
                                    const struct settings *settings, struct error *err)
{
    struct buf chain = {0};
    struct buf key = {0};
    const char *key_path = settings->tls_key ? settings->tls_key : settings->tls_certificate;
    bool ok = file_read(settings->tls_certificate, PEM_MAX_BYTES, &chain, err) &&
              file_read(key_path, PEM_MAX_BYTES, &key, err);
    gnutls_datum_t pems[] = {datum_of(&chain), datum_of(&key)};
    int result =
        ok ? gnutls_certificate_set_x509_key_mem(handle, &pems[0], &pems[1], GNUTLS_X509_FMT_PEM)
           : 0;
    if (result < 0)
        ok = FAIL(err,
                  "tls.certificate %s and tls.key %s must be a certificate and its key in PEM, "
                  "with no password: %s",
                  settings->tls_certificate, key_path, gnutls_strerror(result));
    if (key.data)
        explicit_bzero(key.data, key.len);
    buf_free(&key);
    buf_free(&chain);
    return ok;
}

static bool load_authorities(gnutls_certificate_credentials_t handle, const char *path,
                             struct error *err)
{
    struct buf text = {0};
    bool ok = file_read(path, PEM_MAX_BYTES, &text, err);
    gnutls_datum_t pem = datum_of(&text);
    if (ok && gnutls_certificate_set_x509_trust_mem(handle, &pem, GNUTLS_X509_FMT_PEM) <= 0)
        ok = FAIL(err, "%s must hold the certificates of authorities, in PEM", path);
    buf_free(&text);
    return ok;
}

static struct tls_credentials *load(const struct settings *settings, struct error *err)
{
    const char *authorities = settings->tls_client_authority;
    struct tls_credentials *credentials = mem_alloc(sizeof *credentials);
    credentials->ref_count = 1;
    if (gnutls_certificate_allocate_credentials(&credentials->handle) < 0)
        abort();
    if (load_server_certificate(credentials->handle, settings, err) &&
        (!authorities || load_authorities(credentials->handle, authorities, err)))
        return credentials;
    release(credentials);
    return NULL;
}

static gnutls_x509_crt_t import(const gnutls_datum_t *der)
{
    gnutls_x509_crt_t certificate;
    if (gnutls_x509_crt_init(&certificate) < 0)
        abort();
    if (gnutls_x509_crt_import(certificate, der, GNUTLS_X509_FMT_DER) == 0)
        return certificate;
    gnutls_x509_crt_deinit(certificate);
    return NULL;
}

static bool check_dates(const struct tls_credentials *credentials, const char *path,
                        struct error *err)
{
    gnutls_datum_t der = {0};
    gnutls_certificate_get_crt_raw(credentials->handle, 0, 0, &der);
    gnutls_x509_crt_t certificate = mem_check(import(&der));
    int64_t start = gnutls_x509_crt_get_activation_time(certificate) * SECOND;
    int64_t end = gnutls_x509_crt_get_expiration_time(certificate) * SECOND;
    gnutls_x509_crt_deinit(certificate);
    return (start <= timestamp_now() && timestamp_now() <= end) ||
           FAIL(err, "the certificate in %s is valid only from %s to %s", path,
                timestamp_format(start, 0).text, timestamp_format(end, 0).text);
}

static void publish_periods(const struct settings *settings)
{
    validity_set(DATED_CERTIFICATE, validity_of_certificates(settings->tls_certificate));
    validity_set(DATED_CLIENT_AUTHORITY, validity_of_certificates(settings->tls_client_authority));
}

/* A file that is out of date does not prevent startup: fire alarms do not depend on it. */
struct tls *tls_open(const struct settings *settings, struct error *err)
{
    struct tls *tls = mem_alloc(sizeof *tls);
    struct error warning;
    tls->settings = settings;
    pthread_mutex_init(&tls->lock, NULL);
    if (!(tls->current = load(settings, err)) ||
        (settings->tls_client_revocations &&
         !(tls->revocations = revocations_open(settings, err)))) {
        tls_free(tls);
        return NULL;
    }
    if (!check_dates(tls->current, settings->tls_certificate, &warning))
        log_warning("%s", warning.text);
    publish_periods(settings);
    return tls;
}

/* If the certificate in use is out of date too, that must not hold back the other files. */
static bool may_replace(struct tls *tls, const struct tls_credentials *credentials,
                        struct error *err)
{
    const char *path = tls->settings->tls_certificate;
    struct tls_credentials *old = ref_current(tls);
    bool ok = !check_dates(old, path, err) || check_dates(credentials, path, err);
    release(old);
    return ok;
}

bool tls_reload(struct tls *tls, struct error *err)
{
    struct tls_credentials *credentials = load(tls->settings, err);
    if (!credentials || !may_replace(tls, credentials, err) ||
        (tls->revocations && !revocations_reload(tls->revocations, err))) {
        release(credentials);
        return false;
    }
    pthread_mutex_lock(&tls->lock);
    struct tls_credentials *old = tls->current;
    tls->current = credentials;
    tls->generation++;
    pthread_mutex_unlock(&tls->lock);
    release(old);
    publish_periods(tls->settings);
    return true;
}

void tls_free(struct tls *tls)
{
    if (!tls)
        return;
    revocations_free(tls->revocations);
    release(tls->current);
    pthread_mutex_destroy(&tls->lock);
    free(tls);
}

struct tls_connection *tls_connection_new(struct tls *tls, gnutls_session_t session)
{
    struct tls_connection *connection = mem_alloc(sizeof *connection);
    connection->tls = tls;
    connection->session = session;
    connection->credentials = ref_current(tls);
    if (gnutls_credentials_set(session, GNUTLS_CRD_CERTIFICATE, connection->credentials->handle) <
        0)
        abort();
    if (tls->settings->tls_client_authority)
        gnutls_certificate_server_set_request(session, GNUTLS_CERT_REQUEST);
    return connection;
}

void tls_connection_free(struct tls_connection *connection)
{
    if (!connection)
        return;
    gnutls_credentials_clear(connection->session);
    release(connection->credentials);
    strlist_free(&connection->names);
    free(connection);
}

/* A name with a NUL in it would pass for a shorter one. */
static void add_name(struct strlist *names, const char *name, size_t len)
{
    if (strnlen(name, NAME_MAX_BYTES) == len)
        strlist_add(names, name);
}

/* The common name is used only if there is no alternative name, as for a server (RFC 6125). */
static void read_names(gnutls_x509_crt_t certificate, struct strlist *names)
{
    char name[NAME_MAX_BYTES + 1] = "";
    bool has_other = false;
    size_t len;
    for (unsigned i = 0;; i++) {
        unsigned kind = 0;
        len = NAME_MAX_BYTES;
        int result = gnutls_x509_crt_get_subject_alt_name2(certificate, i, name, &len, &kind, NULL);
        if (result < 0 && result != GNUTLS_E_SHORT_MEMORY_BUFFER)
            break;
        bool is_name =
            kind == GNUTLS_SAN_DNSNAME || kind == GNUTLS_SAN_RFC822NAME || kind == GNUTLS_SAN_URI;
        has_other |= is_name;
        if (is_name && result >= 0)
            add_name(names, name, len);
    }
    len = NAME_MAX_BYTES;
    if (!has_other && gnutls_x509_crt_get_dn_by_oid(certificate, GNUTLS_OID_X520_COMMON_NAME, 0, 0,
                                                    name, &len) == 0)
        add_name(names, name, len);
}

static bool verify(struct tls *tls, gnutls_x509_crt_t *chain, unsigned count, struct error *err)
{
    gnutls_typed_vdata_st purpose = {GNUTLS_DT_KEY_PURPOSE_OID,
                                     (unsigned char *)GNUTLS_KP_TLS_WWW_CLIENT, 0};
    struct tls_credentials *credentials = ref_current(tls);
    gnutls_x509_trust_list_t authorities;
    unsigned status = 0;
    gnutls_certificate_get_trust_list(credentials->handle, &authorities);
    int result = gnutls_x509_trust_list_verify_crt2(authorities, chain, count, &purpose, 1,
                                                    GNUTLS_PROFILE_TO_VFLAGS(GNUTLS_PROFILE_MEDIUM),
                                                    &status, NULL);
    release(credentials);
    if (result < 0)
        return FAIL(err, "the client certificate cannot be checked: %s", gnutls_strerror(result));
    gnutls_datum_t message = {0};
    if (status == 0)
        return true;
    gnutls_certificate_verification_status_print(status, GNUTLS_CRT_X509, &message, 0);
    error_set(err, "the client certificate is refused (%s)", text_trim(mem_check(message.data)));
    gnutls_free(message.data);
    return false;
}

static bool check_client(struct tls_connection *connection)
{
    gnutls_x509_crt_t chain[CHAIN_MAX];
    unsigned given = 0;
    unsigned count = 0;
    const gnutls_datum_t *ders = gnutls_certificate_get_peers(connection->session, &given);
    if (!ders || given == 0)
        return true;
    while (count < given && count < CHAIN_MAX && (chain[count] = import(&ders[count])))
        count++;
    bool ok =
        (count == given || FAIL(&connection->fault, "the client certificate cannot be read")) &&
        verify(connection->tls, chain, count, &connection->fault);
    struct revocations *revocations = connection->tls->revocations;
    for (unsigned i = 0; ok && revocations && i < count; i++)
        ok = revocations_check(revocations, chain[i], &connection->fault);
    if (ok)
        read_names(chain[0], &connection->names);
    while (count > 0)
        gnutls_x509_crt_deinit(chain[--count]);
    return ok && (connection->names.count ||
                  FAIL(&connection->fault, "the client certificate has no name"));
}

const struct strlist *tls_client_names(struct tls_connection *connection, struct error *err)
{
    const struct tls *tls = connection->tls;
    unsigned generation =
        tls->generation + (tls->revocations ? revocations_generation(tls->revocations) : 0);
    if (connection->generation != generation || timestamp_monotonic() >= connection->valid_until) {
        connection->generation = generation;
        connection->valid_until = timestamp_monotonic() + RECHECK_INTERVAL;
        strlist_free(&connection->names);
        connection->is_trusted = check_client(connection);
    }
    if (connection->is_trusted)
        return &connection->names;
    *err = connection->fault;
    return NULL;
}

int tls_no_certificate(gnutls_session_t session, const gnutls_datum_t *issuers, int issuer_count,
                       const gnutls_pk_algorithm_t *algorithms, int algorithm_count,
                       gnutls_pcert_st **chain, unsigned *length, gnutls_privkey_t *key)
{
    (void)session, (void)issuers, (void)issuer_count, (void)algorithms, (void)algorithm_count;
    *chain = NULL;
    *length = 0;
    *key = NULL;
    return -1;
}
