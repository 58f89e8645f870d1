/* Writes a bundle's ZIP, one file after another, with a signed manifest of them all. */
#ifndef EVIDENCE_ZIP_WRITER_H
#define EVIDENCE_ZIP_WRITER_H

#include <jansson.h>

#include "evidence/tempfile.h"
#include "ledger/key.h"

struct zip_writer;

NEVER_NULL struct zip_writer *zip_writer_new(const char *temp_folder);
void zip_writer_free(struct zip_writer *writer);

/* Starts a file, which receives all that is added until the next one starts. */
void zip_writer_begin(struct zip_writer *writer, const char *name);
void zip_writer_add(struct zip_writer *writer, const void *bytes, size_t len);
void zip_writer_take(struct zip_writer *writer, struct buf *bytes); /* adds them, and frees them */

/* Adds all of the temporary file, and closes it. */
MUST_CHECK bool zip_writer_take_tempfile(struct zip_writer *writer, struct tempfile *file,
                                         struct error *err);
MUST_CHECK bool zip_writer_is_ok(const struct zip_writer *writer, struct error *err);

/* Lists the files in the manifest, and adds that and its signature. No file may follow. */
void zip_writer_seal(struct zip_writer *writer, json_t *manifest, const struct key *key);

/* Writes the ZIP into the empty `out`. Fails if `may_continue` returns false. */
MUST_CHECK bool zip_writer_write(struct zip_writer *writer, struct tempfile *out,
                                 bool (*may_continue)(void *arg), void *arg, struct error *err);

#endif
