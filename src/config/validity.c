#include "config/validity.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <pthread.h>
#include <time.h>

#include "util/mem.h"
#include "util/timestamp.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct validity loaded[DATED_FILES];

bool validity_is_current(struct validity period)
{
    int64_t now = timestamp_now();
    return period.start <= now && now <= period.end;
}

struct validity validity_overlap(struct validity a, struct validity b)
{
    return (struct validity){a.start > b.start ? a.start : b.start, a.end < b.end ? a.end : b.end};
}

static int64_t instant_of(const ASN1_TIME *time)
{
    struct tm parts;
    return ASN1_TIME_to_tm(time, &parts) == 1 ? timegm(&parts) * SECOND : 0;
}

/* The file holds PEM, or one certificate in DER. */
static STACK_OF(X509) * read_certificates(const char *path)
{
    STACK_OF(X509) *certificates = mem_check(sk_X509_new_null());
    BIO *input = path ? BIO_new_file(path, "rb") : NULL;
    X509 *next;
    while (input && (next = PEM_read_bio_X509_AUX(input, NULL, NULL, "")))
        sk_X509_push(certificates, next);
    if (input && sk_X509_num(certificates) == 0 && BIO_reset(input) == 0 &&
        (next = d2i_X509_bio(input, NULL)))
        sk_X509_push(certificates, next);
    BIO_free(input);
    ERR_clear_error();
    return certificates;
}

static int by_subject(const X509 *const *a, const X509 *const *b)
{
    return X509_subject_name_cmp(*a, *b);
}

struct validity validity_of_certificates(const char *path)
{
    STACK_OF(X509) *certificates = read_certificates(path);
    int count = sk_X509_num(certificates);
    struct validity all = count ? VALIDITY_ALWAYS : (struct validity){0};
    sk_X509_set_cmp_func(certificates, by_subject);
    sk_X509_sort(certificates);
    for (int i = 0; i < count;) {
        const X509 *first = sk_X509_value(certificates, i);
        struct validity subject = {INT64_MAX, INT64_MIN};
        for (; i < count && X509_subject_name_cmp(first, sk_X509_value(certificates, i)) == 0;
             i++) {
            int64_t start = instant_of(X509_get0_notBefore(sk_X509_value(certificates, i)));
            int64_t end = instant_of(X509_get0_notAfter(sk_X509_value(certificates, i)));
            subject.start = start < subject.start ? start : subject.start;
            subject.end = end > subject.end ? end : subject.end;
        }
        all = validity_overlap(all, subject);
    }
    sk_X509_pop_free(certificates, X509_free);
    return all;
}

void validity_set(enum dated_file file, struct validity period)
{
    pthread_mutex_lock(&lock);
    loaded[file] = period;
    pthread_mutex_unlock(&lock);
}

struct validity validity_get(enum dated_file file)
{
    pthread_mutex_lock(&lock);
    struct validity period = loaded[file];
    pthread_mutex_unlock(&lock);
    return period;
}
