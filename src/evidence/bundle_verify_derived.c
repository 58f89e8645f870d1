#include "evidence/bundle_verify_derived.h"

#include <inttypes.h>
#include <string.h>

#include "evidence/derived_files.h"
#include "util/strlist.h"

/* The files as they are derived here. */
struct derived_hashes {
    struct derived_hash {
        char *name;
        struct hash sha256;
    } * files;
    size_t count;
    struct hash_stream *hasher; /* of the last one, or NULL */
};

static void end_file(struct derived_hashes *hashes)
{
    if (hashes->hasher)
        hashes->files[hashes->count - 1].sha256 = hash_stream_end(hashes->hasher);
    hashes->hasher = NULL;
}

static bool begin_file(void *arg, const char *name, struct error *err)
{
    struct derived_hashes *hashes = arg;
    (void)err;
    end_file(hashes);
    MEM_PUSH(hashes->files, hashes->count)->name = mem_copy(name);
    hashes->hasher = hash_stream_new();
    return true;
}

static bool add_to_file(void *arg, const void *bytes, size_t len, struct error *err)
{
    (void)err;
    hash_stream_add(((struct derived_hashes *)arg)->hasher, bytes, len);
    return true;
}

/* The first bundles have only "wav". In later ones it repeats the first of "derived". */
static void list_files(const json_t *listing, struct strlist *names)
{
    const json_t *derived = json_object_get(listing, "derived");
    const char *wav = json_string_value(json_object_get(listing, "wav"));
    for (size_t i = 0; i < json_array_size(derived); i++)
        if (json_is_string(json_array_get(derived, i)))
            strlist_add(names, json_string_value(json_array_get(derived, i)));
    if (wav && !strlist_has(names, wav))
        strlist_add(names, wav);
}

static bool has_hash(const struct zip_reader *zip, const char *name, const struct hash *expected)
{
    struct error unused;
    zip_file_t *file = zip_reader_open_file(zip, name, &unused);
    if (!file)
        return false;
    struct hash_stream *hasher = hash_stream_new();
    uint64_t count;
    bool ok = zip_reader_read(file, UINT64_MAX, hasher, NULL, &count, &unused);
    struct hash hash = hash_stream_end(hasher);
    zip_fclose(file);
    return ok && hash_equal(&hash, expected);
}

/* Returns the first listed file that is not the one derived here, or NULL. */
static const char *find_difference(const struct zip_reader *zip, const struct strlist *listed,
                                   const struct derived_hashes *hashes)
{
    for (size_t i = 0; i < listed->count; i++)
        if (i >= hashes->count || !has_hash(zip, listed->items[i], &hashes->files[i].sha256))
            return listed->items[i];
    return NULL;
}

static bool add_caution(const struct derived_check *check, const char *name, const char *cause)
{
    int64_t seq = check->start->seq;
    findings_add(check->cautions, seq,
                 "the recording of record %" PRId64
                 ": %.100s is as it was signed, but could not be "
                 "confirmed from the stored file: %s",
                 seq, name, cause);
    return true;
}

static bool judge(const struct derived_check *check, const struct strlist *listed,
                  const struct derivation *job, struct error *err)
{
    const struct derived_hashes *hashes = job->arg;
    const char *name = find_difference(check->zip, listed, hashes);
    bool is_same_decoder =
        job->is_final || json_integer_value(json_object_get(check->listing, "decoder")) ==
                             derived_files_of(check->start->kind)->version;
    bool must_match = is_same_decoder && job->is_exact;
    if (!name)
        return listed->count == hashes->count || !must_match ||
               json_is_string(json_object_get(check->listing, "note")) ||
               FAIL(err, "it lacks %s", hashes->files[listed->count].name);
    if (must_match)
        return FAIL(err, "%s is not the %s of the stored file", name,
                    check->start->kind == MEDIA_AUDIO ? "sound" : "content");
    return add_caution(check, name,
                       is_same_decoder
                           ? "this machine's codecs give another result, or it lacks them"
                           : "another version of the decoder made it, and this one differs");
}

static bool derive_again(const struct derived_check *check, const struct strlist *listed,
                         struct error *err)
{
    const char *folder = getenv("TMPDIR");
    struct derived_hashes hashes = {0};
    struct derivation job = {.fd = check->fd,
                             .number = check->start->seq,
                             .temp_folder = folder ? folder : "/tmp",
                             .begin = begin_file,
                             .add = add_to_file,
                             .arg = &hashes};
    bool is_derived = derived_files_of(check->start->kind)->derive(&job, err);
    end_file(&hashes);
    bool ok = is_derived ? judge(check, listed, &job, err)
                         : !listed->count || add_caution(check, listed->items[0], err->text);
    for (size_t i = 0; i < hashes.count; i++)
        free(hashes.files[i].name);
    free(hashes.files);
    free(job.note);
    return ok;
}

bool bundle_verify_derived_needs_file(const struct derived_check *check)
{
    return derived_files_of(check->start->kind)->derive != NULL;
}

bool bundle_verify_derived(const struct derived_check *check, struct error *err)
{
    struct strlist listed = {0};
    list_files(check->listing, &listed);
    bool ok = bundle_verify_derived_needs_file(check)
                  ? derive_again(check, &listed, err)
                  : !listed.count ||
                        add_caution(check, listed.items[0], "this program derives no such file");
    strlist_free(&listed);
    return ok;
}
