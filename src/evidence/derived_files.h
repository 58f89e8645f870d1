/*
 * The files that a bundle has beside a stored recording, for people to open. Export makes them, and
 * verification makes them again to compare.
 */
#ifndef EVIDENCE_DERIVED_FILES_H
#define EVIDENCE_DERIVED_FILES_H

#include "media/decoder_process.h"
#include "media/file.h"

/* The caller sets the first part and zeroes the rest. */
struct derivation {
    int fd;         /* the stored file */
    int64_t number; /* of its StartRecMedia, for the names of the files */
    const char *temp_folder;
    struct decoder_watch watch;

    /* Starts a file, which gets all that is added until the next. The name is a path in the ZIP. */
    bool (*begin)(void *arg, const char *name, struct error *err);
    bool (*add)(void *arg, const void *bytes, size_t len, struct error *err);
    void *arg;

    char *note;           /* what the files lack, or NULL; the caller frees it */
    int64_t milliseconds; /* how long they play, or 0 */
    bool is_exact;        /* every build with this version gives the same bytes on every machine */
    bool is_final;        /* and so will every later version */
};

struct derived_kind {
    const char *title; /* for the report */
    int version;       /* raise it if `derive` gives other bytes for any file */
    bool (*derive)(struct derivation *job, struct error *err); /* NULL if there are no such files */
};

NEVER_NULL const struct derived_kind *derived_files_of(enum media_kind kind);

#endif
