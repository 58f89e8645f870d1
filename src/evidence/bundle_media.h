/* Puts recorded files in a bundle: each as it is stored, and the files that are derived from it. */
#ifndef EVIDENCE_BUNDLE_MEDIA_H
#define EVIDENCE_BUNDLE_MEDIA_H

#include "evidence/media_refs.h"
#include "evidence/zip_writer.h"
#include "util/strlist.h"

struct db;

struct bundle_media_file {
    const struct media_ref *ref; /* its start record, or else any record that names it */
    const struct media_ref *end; /* or NULL */
    const char *status;
    char *cause; /* unless it is sealed and undisputed */
    char *file;  /* or NULL */
    struct strlist derived;
    char *note; /* what the derived files lack, or NULL */
    int64_t bytes, milliseconds;
};

/* Zero it, and fill `refs`. */
struct bundle_media {
    struct media_refs refs;
    struct bundle_media_file *items;
    size_t count;
    bool has_packets; /* a file is in format 2, which a verifier of version 1 cannot check */
};

struct bundle_media_source {
    struct db *db; /* a query pool's connection */
    const char *data_dir;
    const char *node; /* this node's element id */
};

/* A missing or altered file is not a failure: it is listed with that status. */
MUST_CHECK bool bundle_media_pack(struct bundle_media *media,
                                  const struct bundle_media_source *source, struct zip_writer *zip,
                                  struct error *err);
NEVER_NULL json_t *bundle_media_describe(const struct bundle_media *media);
void bundle_media_free(struct bundle_media *media);

#endif
