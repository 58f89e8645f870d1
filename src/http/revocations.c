#include "http/revocations.h"

#include <string.h>
#include <sys/stat.h>

#include "config/validity.h"
#include "util/file.h"
#include "util/log.h"
#include "util/thread.h"
#include "util/timestamp.h"

#define WATCH_INTERVAL (SECOND / 2)
#define RETRY_INTERVAL (10 * SECOND) /* a list that was dated in the future becomes valid */
#define DATE_FAULTS                                                                                \
    (GNUTLS_CERT_REVOCATION_DATA_SUPERSEDED | GNUTLS_CERT_REVOCATION_DATA_ISSUED_IN_FUTURE)

enum {
    PEM_MAX_BYTES = 16 << 20
};

struct authorities {
    gnutls_x509_crt_t *items;
    unsigned count;
};

struct lists {
    gnutls_x509_crl_t *items;
    unsigned count;
};

struct revocations {
    const struct settings *settings;
    struct periodic_task watcher;
    struct stat seen; /* the file when the watcher last read it */
    atomic_uint generation;

    pthread_mutex_t loading; /* held for a whole load, and guards the authorities */
    struct authorities authorities;
    pthread_rwlock_t lock; /* guards the lists, which only a load changes */
    struct lists lists;
};

static void authorities_free(struct authorities *authorities)
{
    for (unsigned i = 0; i < authorities->count; i++)
        gnutls_x509_crt_deinit(authorities->items[i]);
    gnutls_free(authorities->items);
}

static void lists_free(struct lists *lists)
{
    for (unsigned i = 0; i < lists->count; i++)
        gnutls_x509_crl_deinit(lists->items[i]);
    gnutls_free(lists->items);
}

static bool read_authorities(const char *path, struct authorities *out, struct error *err)
{
    struct buf text = {0};
    bool ok = file_read(path, PEM_MAX_BYTES, &text, err);
    gnutls_datum_t pem = {(unsigned char *)buf_text(&text), (unsigned)text.len};
    if (ok &&
        gnutls_x509_crt_list_import2(&out->items, &out->count, &pem, GNUTLS_X509_FMT_PEM, 0) < 0) {
        *out = (struct authorities){0};
        ok = FAIL(err, "%s must hold the certificates of authorities, in PEM", path);
    }
    buf_free(&text);
    return ok;
}

/* Tries each authority, since one that has changed its key has two certificates with one name. */
static bool is_signed(gnutls_x509_crl_t list, const struct authorities *authorities)
{
    for (unsigned i = 0; i < authorities->count; i++) {
        unsigned status = 0;
        if (gnutls_x509_crl_check_issuer(list, authorities->items[i]) &&
            gnutls_x509_crl_verify(list, &authorities->items[i], 1, 0, &status) >= 0 &&
            (status == 0 ||
             (status & DATE_FAULTS && !(status & ~(DATE_FAULTS | GNUTLS_CERT_INVALID)))))
            return true;
    }
    return false;
}

/* The caller frees `out` even on failure. */
static bool read_lists(const char *path, const struct authorities *authorities, struct lists *out,
                       struct error *err)
{
    struct buf text = {0};
    if (!file_read(path, PEM_MAX_BYTES, &text, err)) {
        buf_free(&text);
        return false;
    }
    gnutls_datum_t pem = {(unsigned char *)buf_text(&text), (unsigned)text.len};
    if (gnutls_x509_crl_list_import2(&out->items, &out->count, &pem, GNUTLS_X509_FMT_PEM, 0) < 0)
        *out = (struct lists){0};
    buf_free(&text);
    bool ok = out->count > 0;
    for (unsigned i = 0; ok && i < out->count; i++)
        ok = is_signed(out->items[i], authorities);
    return ok || FAIL(err, "%s must hold revocation lists that tls.client_authority signed, in PEM",
                      path);
}

static struct validity period_of(gnutls_x509_crl_t list)
{
    time_t end = gnutls_x509_crl_get_next_update(list);
    return (struct validity){gnutls_x509_crl_get_this_update(list) * SECOND,
                             end == -1 ? INT64_MAX : end * SECOND};
}

static bool is_from(gnutls_x509_crl_t list, const gnutls_datum_t *issuer)
{
    gnutls_datum_t name = {0};
    bool answer = gnutls_x509_crl_get_raw_issuer_dn(list, &name) == 0 &&
                  name.size == issuer->size && memcmp(name.data, issuer->data, name.size) == 0;
    gnutls_free(name.data);
    return answer;
}

/* A file may have an issuer's old list beside its new one. This prefers a current one, then the
 * last. */
static struct validity period_of_issuer(const struct lists *lists, const gnutls_datum_t *issuer)
{
    struct validity best = {0};
    for (unsigned i = 0; i < lists->count; i++) {
        struct validity period = period_of(lists->items[i]);
        int gain = validity_is_current(period) - validity_is_current(best);
        if ((gain > 0 || (gain == 0 && period.end > best.end)) && is_from(lists->items[i], issuer))
            best = period;
    }
    return best.end ? best : VALIDITY_ALWAYS;
}

static struct validity period_of_all(const struct lists *lists)
{
    struct validity all = lists->count ? VALIDITY_ALWAYS : (struct validity){0};
    for (unsigned i = 0; i < lists->count; i++) {
        gnutls_datum_t issuer = {0};
        if (gnutls_x509_crl_get_raw_issuer_dn(lists->items[i], &issuer) == 0)
            all = validity_overlap(all, period_of_issuer(lists, &issuer));
        gnutls_free(issuer.data);
    }
    return all;
}

/* Lists that are out of date do not replace current ones. The caller holds `loading`. */
static bool load_lists(struct revocations *revocations, const struct authorities *authorities,
                       struct error *err)
{
    const char *path = revocations->settings->tls_client_revocations;
    struct lists lists = {0};
    bool ok = read_lists(path, authorities, &lists, err) &&
              (validity_is_current(period_of_all(&lists)) ||
               !validity_is_current(period_of_all(&revocations->lists)) ||
               FAIL(err, "a revocation list in %s is not current", path));
    if (ok) {
        struct lists old = revocations->lists;
        pthread_rwlock_wrlock(&revocations->lock);
        revocations->lists = lists;
        revocations->generation++;
        pthread_rwlock_unlock(&revocations->lock);
        lists = old;
    }
    lists_free(&lists);
    return ok;
}

/* The answer changes with time, if an issuer has several lists. Returns whether they are current.
 */
static bool publish_period(struct revocations *revocations)
{
    pthread_rwlock_rdlock(&revocations->lock);
    struct validity period = period_of_all(&revocations->lists);
    validity_set(DATED_REVOCATIONS, period);
    pthread_rwlock_unlock(&revocations->lock);
    return validity_is_current(period);
}

bool revocations_reload(struct revocations *revocations, struct error *err)
{
    struct authorities authorities = {0};
    pthread_mutex_lock(&revocations->loading);
    bool ok = read_authorities(revocations->settings->tls_client_authority, &authorities, err) &&
              load_lists(revocations, &authorities, err);
    authorities_free(ok ? &revocations->authorities : &authorities);
    if (ok)
        revocations->authorities = authorities;
    pthread_mutex_unlock(&revocations->loading);
    publish_period(revocations);
    return ok;
}

static bool has_changed(struct revocations *revocations)
{
    struct stat old = revocations->seen;
    struct stat *new = &revocations->seen;
    return stat(revocations->settings->tls_client_revocations, new) == 0 &&
           (new->st_ino != old.st_ino || new->st_size != old.st_size ||
            new->st_ctim.tv_sec != old.st_ctim.tv_sec ||
            new->st_ctim.tv_nsec != old.st_ctim.tv_nsec);
}

static bool renew(struct revocations *revocations, bool reports_failure)
{
    struct error err;
    pthread_mutex_lock(&revocations->loading);
    bool ok = load_lists(revocations, &revocations->authorities, &err);
    pthread_mutex_unlock(&revocations->loading);
    if (ok)
        log_info("the changed revocation lists are in use");
    else if (reports_failure)
        log_error("the old revocation lists stay in use: %s", err.text);
    return ok;
}

static void *watch(void *arg)
{
    struct revocations *revocations = arg;
    int64_t retry_at = INT64_MAX;
    bool was_current = true;
    do {
        bool is_new = has_changed(revocations);
        if (is_new || timestamp_monotonic() >= retry_at)
            retry_at =
                renew(revocations, is_new) ? INT64_MAX : timestamp_monotonic() + RETRY_INTERVAL;
        bool is_current = publish_period(revocations);
        if (was_current && !is_current)
            log_warning(
                "a revocation list in %s is not current, so its authority's client "
                "certificates are refused until the file is renewed",
                revocations->settings->tls_client_revocations);
        was_current = is_current;
    } while (periodic_task_sleep(&revocations->watcher, WATCH_INTERVAL));
    return NULL;
}

static void destroy(struct revocations *revocations)
{
    lists_free(&revocations->lists);
    authorities_free(&revocations->authorities);
    pthread_rwlock_destroy(&revocations->lock);
    pthread_mutex_destroy(&revocations->loading);
    free(revocations);
}

struct revocations *revocations_open(const struct settings *settings, struct error *err)
{
    struct revocations *revocations = mem_alloc(sizeof *revocations);
    revocations->settings = settings;
    pthread_mutex_init(&revocations->loading, NULL);
    pthread_rwlock_init(&revocations->lock, NULL);
    has_changed(revocations);
    if (!revocations_reload(revocations, err)) {
        destroy(revocations);
        return NULL;
    }
    periodic_task_start(&revocations->watcher, "revocations", watch, revocations);
    return revocations;
}

void revocations_free(struct revocations *revocations)
{
    if (!revocations)
        return;
    periodic_task_stop(&revocations->watcher);
    destroy(revocations);
}

unsigned revocations_generation(const struct revocations *revocations)
{
    return revocations->generation;
}

bool revocations_check(struct revocations *revocations, gnutls_x509_crt_t certificate,
                       struct error *err)
{
    gnutls_datum_t issuer = {0};
    if (gnutls_x509_crt_get_raw_issuer_dn(certificate, &issuer) < 0)
        return FAIL(err, "the client certificate cannot be read");
    pthread_rwlock_rdlock(&revocations->lock);
    const struct lists *lists = &revocations->lists;
    int revoked = gnutls_x509_crt_check_revocation(certificate, lists->items, lists->count);
    bool is_current = validity_is_current(period_of_issuer(lists, &issuer));
    pthread_rwlock_unlock(&revocations->lock);
    gnutls_free(issuer.data);
    if (revoked < 0)
        return FAIL(err, "the client certificate cannot be checked: %s", gnutls_strerror(revoked));
    if (revoked)
        return FAIL(err,
                    "the client certificate is refused (The certificate is NOT trusted. The "
                    "certificate chain is revoked.)");
    return is_current || FAIL(err,
                              "the client certificate is refused, because the service's "
                              "revocation list for its authority is not current");
}
