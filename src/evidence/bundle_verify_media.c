#include "evidence/bundle_verify_media.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "evidence/bundle_format.h"
#include "evidence/bundle_verify_derived.h"
#include "util/file.h"
#include "util/text.h"

enum {
    BLOCK_BYTES = 64 << 10
};

/* One recording of the manifest. */
struct listed_recording {
    const struct zip_reader *zip;
    const json_t *listing;
    const struct media_ref *start;
    struct findings *cautions;
};

static const char *text_of(const json_t *listing, const char *name)
{
    return json_string_value(json_object_get(listing, name));
}

/* Hashes the stored file, and copies it to `copy` unless that is -1. */
static bool read_stored(const struct listed_recording *recording, int copy, struct hash *hash,
                        struct error *err)
{
    zip_file_t *file =
        zip_reader_open_file(recording->zip, text_of(recording->listing, "file"), err);
    if (!file)
        return false;
    int64_t size = json_integer_value(json_object_get(recording->listing, "size")), total = 0;
    struct hash_stream *hasher = hash_stream_new();
    struct buf block = {0};
    bool ok = true;
    for (uint64_t count = 1; ok && count && total <= size; total += (int64_t)count) {
        buf_truncate(&block, 0);
        ok = zip_reader_read(file, BLOCK_BYTES, hasher, &block, &count, err) &&
             (copy < 0 || file_write_at(copy, buf_text(&block), block.len, total) ||
              FAIL(err, "it cannot be held in memory: %s", strerror(errno)));
    }
    buf_free(&block);
    zip_fclose(file);
    *hash = hash_stream_end(hasher);
    return ok && (total == size || FAIL(err, "it is not of the size that is listed"));
}

/* `sealed` is NULL for a file that has no sealed hash. */
static bool check_files(const struct listed_recording *recording, const struct hash *sealed,
                        struct error *err)
{
    const char *name = text_of(recording->listing, "file");
    struct hash hash;
    if (!recording->start || !name)
        return FAIL(err, "it lacks its StartRecMedia, or its files");
    struct derived_check check = {.zip = recording->zip,
                                  .listing = recording->listing,
                                  .start = recording->start,
                                  .fd = -1,
                                  .cautions = recording->cautions};
    if (bundle_verify_derived_needs_file(&check) &&
        (check.fd = memfd_create("stored", MFD_CLOEXEC)) < 0)
        return FAIL(err, "%s cannot be held in memory: %s", name, strerror(errno));
    bool ok =
        (read_stored(recording, check.fd, &hash, err) || FAIL(err, "%s: %s", name, err->text)) &&
        (!sealed || hash_equal(&hash, sealed) || FAIL(err, "%s is not what was sealed", name)) &&
        bundle_verify_derived(&check, err);
    if (check.fd >= 0)
        close(check.fd);
    return ok;
}

static bool check_listing(const struct listed_recording *recording, const struct media_refs *refs,
                          struct error *err)
{
    const char *status = text_of(recording->listing, "status");
    const struct media_ref *end = recording->start ? media_refs_end(refs, recording->start) : NULL;
    if (text_same(status, BUNDLE_MEDIA_SEALED))
        return (end || FAIL(err, "no record gives its hash")) &&
               check_files(recording, &end->sha256, err);
    if (text_same(status, BUNDLE_MEDIA_UNSEALED))
        return check_files(recording, NULL, err);
    return text_same(status, BUNDLE_MEDIA_MISSING) || text_same(status, BUNDLE_MEDIA_CHANGED) ||
           FAIL(err, "the manifest does not say what became of it");
}

static const json_t *find_listing(const json_t *listings, const struct media_name *name)
{
    for (size_t i = 0; i < json_array_size(listings); i++)
        if (text_same(text_of(json_array_get(listings, i), "name"), name->text))
            return json_array_get(listings, i);
    return NULL;
}

static void report_status(struct bundle_verify_result *result, const json_t *listing, int64_t seq)
{
    const char *status = text_of(listing, "status");
    const char *cause = text_of(listing, "cause");
    result->sealed_count += text_same(status, BUNDLE_MEDIA_SEALED);
    if (cause || !text_same(status, BUNDLE_MEDIA_SEALED))
        findings_add(text_of(listing, "file") ? &result->cautions : &result->gaps, seq,
                     "the recording of record %" PRId64 " is %s: %s", seq, status,
                     cause ? cause : "");
    if (text_of(listing, "note"))
        findings_add(&result->cautions, seq, "the recording of record %" PRId64 ": %s", seq,
                     text_of(listing, "note"));
}

void bundle_verify_media(const struct zip_reader *zip, const struct media_refs *refs,
                         struct bundle_verify_result *result)
{
    const json_t *listings = json_object_get(result->manifest, "recordings");
    json_int_t left_out = json_integer_value(json_object_get(result->manifest, "claimsLeftOut"));
    size_t count = 0;
    for (size_t i = 0; i < refs->count; i++) {
        if (!media_refs_is_new(refs, i))
            continue;
        const struct media_ref *start = media_refs_start(refs, &refs->items[i].name);
        const json_t *listing = find_listing(listings, &refs->items[i].name);
        int64_t seq = start ? start->seq : refs->items[i].seq;
        struct error err;
        count += listing != NULL;
        if (check_listing(&(struct listed_recording){zip, listing, start, &result->cautions}, refs,
                          &err))
            report_status(result, listing, seq);
        else
            findings_add(&result->faults, seq, "the recording of record %" PRId64 ": %s", seq,
                         err.text);
    }
    if (count != json_array_size(listings))
        findings_add(&result->faults, 0,
                     BUNDLE_MANIFEST ": it lists a recording twice, or one that no record names");
    if (left_out)
        findings_add(&result->gaps, 0,
                     "the recordings of %lld records are past the limit of one bundle", left_out);
}
