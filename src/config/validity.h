/*
 * The validity periods of the certificates and revocation lists that this process has loaded, which
 * may no longer be those in the files. Thread-safe.
 */
#ifndef CONFIG_VALIDITY_H
#define CONFIG_VALIDITY_H

#include <stdbool.h>
#include <stdint.h>

/* An `end` of 0 means that there is no such file. */
struct validity {
    int64_t start, end;
};

#define VALIDITY_ALWAYS ((struct validity){0, INT64_MAX})

enum dated_file {
    DATED_CERTIFICATE,
    DATED_CLIENT_AUTHORITY,
    DATED_REVOCATIONS,
    DATED_SIGNING_CERTIFICATE,
    DATED_SIGNING_TRUST,
    DATED_RECORDER_CERTIFICATE, /* loaded by the recorder, which reports it in its status */
    DATED_FILES
};

bool validity_is_current(struct validity period);
struct validity validity_overlap(struct validity a, struct validity b);

/*
 * The period in which every subject in a file of certificates has a valid one. So an authority's
 * old certificate may stay beside its new one. `path` may be NULL.
 */
struct validity validity_of_certificates(const char *path);

void validity_set(enum dated_file file, struct validity period);
struct validity validity_get(enum dated_file file);

#endif
