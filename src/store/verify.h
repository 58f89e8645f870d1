/* Checks a whole log against a key, and changes nothing. docs/verify.md lists the checks. */
#ifndef STORE_VERIFY_H
#define STORE_VERIFY_H

#include "ledger/keyring.h"
#include "store/findings.h"
#include "store/progress.h"

struct verify_terms {
    struct keyring *trusted;     /* it gains the keys that rotations link to these */
    const char *checkpoint;      /* one that the log must extend, or NULL */
    const char *checkpoint_name; /* for complaints about it */
    int64_t accepted_break;      /* breaks up to this record are known, and no fault */
    progress_sink *progress;
};

/* The log is sound if the first two are empty. */
struct verdict {
    struct findings of_records;
    struct findings of_ledger; /* its checkpoints and breaks */
    struct findings accepted;  /* breaks */
    int64_t record_count, expired_count;
    char *checkpoint; /* the newest, or NULL; the caller frees it */
};

/* Fails only if the log could not be read. `out` must start zeroed. */
MUST_CHECK bool verify_log(const char *conninfo, const struct verify_terms *terms,
                           struct verdict *out, struct error *err);

#endif
