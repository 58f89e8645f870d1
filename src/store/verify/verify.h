/* Checks a whole log against a key, and changes nothing. docs/reference/verification.md lists the
 * checks. */
#ifndef STORE_VERIFY_H
#define STORE_VERIFY_H

#include "ledger/keyring.h"
#include "store/scan/findings.h"
#include "store/scan/progress.h"

struct verify_options {
    struct keyring *trusted;     /* it gains the keys that rotations link to these */
    const char *checkpoint;      /* one that the log must extend, or NULL */
    const char *checkpoint_name; /* for complaints about it */
    int64_t accepted_break;      /* breaks up to this record are known, and no fault */
    progress_sink *progress;
    const char *data_dir; /* that has the recordings */
    const char *node;     /* whose folder that is, or NULL if it is no node's */
    const char *recorder; /* the only sender whose files must be there, or NULL for any */
};

/* The first two are apart, so that claims of files that never were cannot crowd out a change. */
struct verify_media_result {
    struct findings changed, missing; /* faults */
    struct findings disputed, unsealed;
    int64_t sound_count, growing_count;
    int64_t folderless_count, elsewhere_count, stranger_count; /* absent, and no fault */
    struct error other_node;                                   /* the first of those elsewhere */
};

/* The log is sound if the first two are empty, and the media have no fault. */
struct verify_result {
    struct findings of_records;
    struct findings of_ledger; /* its checkpoints and breaks */
    struct findings accepted;  /* breaks */
    struct verify_media_result media;
    int64_t record_count, expired_count;
    char *checkpoint; /* the newest, or NULL; the caller frees it */
};

/* Fails only if the log could not be read. `out` must start zeroed. */
MUST_CHECK bool verify_log(const char *conninfo, const struct verify_options *terms,
                           struct verify_result *out, struct error *err);

#endif
