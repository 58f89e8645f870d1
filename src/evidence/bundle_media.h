/* Puts recorded files in a bundle: each as it is stored, and audio as WAV too. */
#ifndef EVIDENCE_BUNDLE_MEDIA_H
#define EVIDENCE_BUNDLE_MEDIA_H

#include "evidence/media_refs.h"
#include "evidence/zip_writer.h"

struct db;

struct exhibit {
    const struct claim *claim; /* its start, or else any that names it */
    const struct claim *end;   /* or NULL */
    const char *status;
    char *cause;      /* unless it is sealed and undisputed */
    char *file, *wav; /* each may be NULL */
    int64_t bytes, samples;
};

/* Zero it, and fill `claims`. */
struct exhibits {
    struct claims claims;
    struct exhibit *items;
    size_t count;
};

struct exhibit_source {
    struct db *db; /* a pool's */
    const char *data_dir;
    const char *node; /* this one's element id */
};

/* A file that is absent or altered is no failure: it is listed as that. */
MUST_CHECK bool exhibits_pack(struct exhibits *exhibits, const struct exhibit_source *source,
                              struct packer *packer, struct error *err);
NEVER_NULL json_t *exhibits_describe(const struct exhibits *exhibits);
void exhibits_free(struct exhibits *exhibits);

#endif
