/* Puts recorded files in a bundle: each as it is stored, and audio as WAV too. */
#ifndef EVIDENCE_BUNDLE_MEDIA_H
#define EVIDENCE_BUNDLE_MEDIA_H

#include "evidence/media_refs.h"
#include "evidence/zip_writer.h"

struct db;

struct bundle_media_file {
    const struct media_ref *claim; /* its start, or else any that names it */
    const struct media_ref *end;   /* or NULL */
    const char *status;
    char *cause;      /* unless it is sealed and undisputed */
    char *file, *wav; /* each may be NULL */
    int64_t bytes, samples;
};

/* Zero it, and fill `claims`. */
struct bundle_media {
    struct media_refs claims;
    struct bundle_media_file *items;
    size_t count;
};

struct bundle_media_source {
    struct db *db; /* a pool's */
    const char *data_dir;
    const char *node; /* this one's element id */
};

/* A file that is absent or altered is no failure: it is listed as that. */
MUST_CHECK bool bundle_media_pack(struct bundle_media *exhibits,
                                  const struct bundle_media_source *source,
                                  struct zip_writer *packer, struct error *err);
NEVER_NULL json_t *bundle_media_describe(const struct bundle_media *exhibits);
void bundle_media_free(struct bundle_media *exhibits);

#endif
