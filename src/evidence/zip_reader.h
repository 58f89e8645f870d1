/* Reads an untrusted ZIP with a bounded amount of work. Nothing is written to disk. */
#ifndef EVIDENCE_ZIP_READER_H
#define EVIDENCE_ZIP_READER_H

#include "evidence/libzip_source.h"
#include "util/buf.h"
#include "util/error.h"
#include "util/hash.h"

struct zip_reader_entry {
    char *path;       /* as the ZIP has it, but with / for \ */
    const char *name; /* within the bundle, which may lie in a folder; NULL if it is outside that */
    uint64_t index;
    bool is_folder;  /* it has no content, and its path ends in / */
    bool is_special; /* a link or a device, say */
    bool is_repeat;  /* of the path before it */
    bool is_listed;  /* for the caller to set */
};

struct zip_reader {
    struct libzip_source file;
    zip_t *zip;
    struct zip_reader_entry *entries; /* in the order of their paths */
    size_t count;
    char *folder; /* that the manifest is in: "" or a path that ends in / */
};

/* The reader must not move in memory afterwards. Call zip_reader_close even on failure. */
MUST_CHECK bool zip_reader_open(struct zip_reader *reader, const char *path, struct error *err);
void zip_reader_close(struct zip_reader *reader);

struct zip_reader_entry *zip_reader_find(const struct zip_reader *reader, const char *name);

/* Whether the entry is a folder that is not empty. ZIP tools add entries for those. */
bool zip_reader_is_parent(const struct zip_reader *reader, const struct zip_reader_entry *entry);

/* Whether the local headers agree with the central directory. Some legitimate tools' do not. */
bool zip_reader_headers_agree(const struct zip_reader *reader);

/* Close the result with zip_fclose. The errors of these three functions do not name the file. */
zip_file_t *zip_reader_open_file(const struct zip_reader *reader, const char *name,
                                 struct error *err);

/* Reads up to `max` bytes, hashing them and adding them to `out` if those are not NULL. */
MUST_CHECK bool zip_reader_read(zip_file_t *file, uint64_t max, struct hash_stream *hasher,
                                struct buf *out, uint64_t *count, struct error *err);

/* Fails for a file of more than `max` bytes. */
MUST_CHECK bool zip_reader_load(const struct zip_reader *reader, const char *name, uint64_t max,
                                struct buf *out, struct error *err);

#endif
