#include "evidence/bundle_verify_media.h"

#include <inttypes.h>
#include <string.h>

#include "evidence/bundle_format.h"
#include "media/wav.h"
#include "util/text.h"

enum {
    BLOCK_BYTES = 400 * MEDIA_SLOT_BYTES
};

/* The hashes of a stored file, and of the WAV that it decodes to. */
struct digests {
    struct hash stored, wav;
};

static const char *text_of(const json_t *listing, const char *name)
{
    return json_string_value(json_object_get(listing, name));
}

static void hash_decoded(struct hash_stream *wav, const struct buf *block, size_t skip)
{
    struct buf samples = {0};
    if (block->len > skip)
        wav_slots(&samples, block->data + skip, (block->len - skip) / MEDIA_SLOT_BYTES);
    hash_stream_add(wav, buf_text(&samples), samples.len);
    buf_free(&samples);
}

static bool digest_stored(zip_file_t *file, int64_t size, struct digests *out, struct error *err)
{
    struct hash_stream *stored = hash_stream_new();
    struct hash_stream *wav = hash_stream_new();
    struct buf block = {0};
    int64_t total = 0;
    bool ok = true;
    wav_header(&block, media_samples_in(size));
    hash_stream_add(wav, block.data, block.len);
    for (uint64_t count = 1; ok && count; total += (int64_t)count) {
        buf_truncate(&block, 0);
        ok = zip_reader_read(file, BLOCK_BYTES, stored, &block, &count, err);
        hash_decoded(wav, &block, total ? 0 : MEDIA_HEADER_BYTES);
    }
    buf_free(&block);
    *out = (struct digests){hash_stream_end(stored), hash_stream_end(wav)};
    return ok && (total == size || FAIL(err, "it is not of the size that is listed"));
}

static bool check_wav(const struct zip_reader *zip, const char *name, const struct hash *expected,
                      struct error *err)
{
    zip_file_t *file = zip_reader_open_file(zip, name, err);
    if (!file)
        return FAIL(err, "%s: %s", name, err->text);
    struct hash_stream *hasher = hash_stream_new();
    uint64_t count;
    bool ok = zip_reader_read(file, UINT64_MAX, hasher, NULL, &count, err);
    struct hash hash = hash_stream_end(hasher);
    zip_fclose(file);
    return (ok && hash_equal(&hash, expected)) ||
           FAIL(err, "%s is not the sound of the stored file", name);
}

/* `sealed` is NULL for a file that has no sealed hash. */
static bool check_files(const struct zip_reader *zip, const json_t *listing,
                        const struct media_ref *start, const struct hash *sealed, struct error *err)
{
    const char *name = text_of(listing, "file");
    const char *wav = text_of(listing, "wav");
    struct digests digests;
    if (!start || !name || (start->kind == MEDIA_AUDIO) != (wav != NULL))
        return FAIL(err, "it lacks its StartRecMedia, or its files");
    zip_file_t *file = zip_reader_open_file(zip, name, err);
    bool ok = file && digest_stored(file, json_integer_value(json_object_get(listing, "size")),
                                    &digests, err);
    if (file)
        zip_fclose(file);
    if (!ok)
        return FAIL(err, "%s: %s", name, err->text);
    if (sealed && !hash_equal(&digests.stored, sealed))
        return FAIL(err, "%s is not what was sealed", name);
    return !wav || check_wav(zip, wav, &digests.wav, err);
}

static bool check_listing(const struct zip_reader *zip, const json_t *listing,
                          const struct media_refs *refs, const struct media_ref *start,
                          struct error *err)
{
    const char *status = text_of(listing, "status");
    const struct media_ref *end = start ? media_refs_end(refs, start) : NULL;
    if (text_same(status, BUNDLE_MEDIA_SEALED))
        return (end || FAIL(err, "no record gives its hash")) &&
               check_files(zip, listing, start, &end->sha256, err);
    if (text_same(status, BUNDLE_MEDIA_UNSEALED))
        return check_files(zip, listing, start, NULL, err);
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
        if (check_listing(zip, listing, refs, start, &err))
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
