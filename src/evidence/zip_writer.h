/* Makes a ZIP, one file after another, with a signed manifest of them all. */
#ifndef EVIDENCE_ZIP_WRITER_H
#define EVIDENCE_ZIP_WRITER_H

#include <jansson.h>

#include "evidence/tempfile.h"
#include "ledger/key.h"

struct packer;

NEVER_NULL struct packer *packer_new(const char *scratch_folder);
void packer_free(struct packer *packer);

/* Starts a file, which takes all that is added until the next. */
void packer_begin(struct packer *packer, const char *name);
void packer_add(struct packer *packer, const void *bytes, size_t len);
void packer_take(struct packer *packer, struct buf *bytes); /* adds them, and frees them */

/* Adds all of the scratch file, and closes it. */
MUST_CHECK bool packer_take_scratch(struct packer *packer, struct scratch *scratch,
                                    struct error *err);
MUST_CHECK bool packer_is_well(const struct packer *packer, struct error *err);

/* Lists the files in the manifest, and adds that and its signature. No file may follow. */
void packer_seal(struct packer *packer, json_t *manifest, const struct key *key);

/* Writes the ZIP into the empty `out`, for as long as `may_go_on` says so. */
MUST_CHECK bool packer_write(struct packer *packer, struct scratch *out,
                             bool (*may_go_on)(void *arg), void *arg, struct error *err);

#endif
