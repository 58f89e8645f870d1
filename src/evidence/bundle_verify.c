#include "evidence/bundle_verify.h"

#include <string.h>

#include "event/parse/reader.h"
#include "evidence/bundle_format.h"
#include "evidence/bundle_verify_records.h"
#include "ledger/control/key_rotation.h"
#include "util/json_parse.h"
#include "util/text.h"

enum {
    MANIFEST_MAX_BYTES = 16 << 20,
    ROTATION_MAX_BYTES = 16 << 10
};

struct check {
    struct zip_reader unpacker;
    struct keyring *trusted;
    struct bundle_verify_result *verdict;
};

static bool fault(struct check *check, const char *name, const char *cause)
{
    findings_add(&check->verdict->faults, 0, "%.300s: %s", name, cause);
    return false;
}

/* The record stands alone: it is signed, and names itself. */
static bool read_rotation(struct buf *bytes, struct key_rotation *rotation)
{
    struct context context = {.sender = SENDER_CONTROL, .format = FORMAT_XML};
    struct entry entry = {0};
    struct error unused;
    record_make(&entry.record, id_new(), "bundle", &context, bytes);
    bool ok =
        reader_read(&entry.record, &entry.event, &unused) && event_detail(&entry.event, "LogId");
    if (ok) {
        free(entry.record.log_id);
        entry.record.log_id = mem_copy(event_detail(&entry.event, "LogId"));
        ok = key_rotation_read(&entry, rotation);
    }
    entry_free(&entry);
    return ok;
}

/* Gives the last successor of the first trusted key. */
static const struct key *follow_rotations(struct check *check)
{
    struct key_rotation *rotations = NULL;
    size_t count = 0;
    for (bool goes_on = true; goes_on && count < BUNDLE_ROTATIONS_MAX;) {
        char *name = mem_format(BUNDLE_ROTATION, count + 1);
        struct buf bytes = {0};
        struct key_rotation rotation;
        struct error err = {"it has been changed: it is no rotation that both keys signed"};
        goes_on = zip_reader_find(&check->unpacker, name) &&
                  ((zip_reader_load(&check->unpacker, name, ROTATION_MAX_BYTES, &bytes, &err) &&
                    read_rotation(&bytes, &rotation)) ||
                   fault(check, name, err.text));
        if (goes_on)
            *MEM_PUSH(rotations, count) = rotation;
        buf_free(&bytes);
        free(name);
    }
    const struct key *newest = key_rotation_follow(check->trusted, rotations, count);
    for (size_t i = 0; i < count; i++)
        key_rotation_free(&rotations[i]);
    free(rotations);
    return newest;
}

/*
 * An earlier key that only a rotation vouches for will do for old checkpoints, but not here. If it
 * did, the thief of a retired key could forge a report for those who hold the new one.
 */
static bool check_signature(struct check *check, const struct buf *text,
                            const struct buf *signature)
{
    size_t given_count = check->trusted->count;
    const struct key *newest = follow_rotations(check);
    for (size_t i = 0; i < check->trusted->count; i++) {
        const struct key *key = check->trusted->keys[i];
        if ((i < given_count || key == newest) &&
            key_verify(key, buf_text(text), text->len, buf_text(signature), signature->len)) {
            check->verdict->signer = key;
            check->verdict->is_signer_retired = key != newest;
            return true;
        }
    }
    return fault(
        check, BUNDLE_MANIFEST,
        "it or " BUNDLE_SIGNATURE
        " has been changed, or no trusted key signed it. A "
        "later key needs its keys/rotation file; for an earlier one, give all of /api/keys");
}

static bool load(struct check *check, const char *name, uint64_t max, struct buf *out)
{
    struct error err;
    if (!zip_reader_load(&check->unpacker, name, max, out, &err))
        return fault(check, name, err.text);
    zip_reader_find(&check->unpacker, name)->is_listed = true;
    return true;
}

static bool check_version(struct check *check)
{
    const json_t *manifest = check->verdict->manifest;
    json_int_t version = json_integer_value(json_object_get(manifest, "version"));
    if (!text_same(json_string_value(json_object_get(manifest, "format")), BUNDLE_FORMAT) ||
        version < 1)
        return fault(check, BUNDLE_MANIFEST, "it is not the manifest of a bundle");
    return version <= BUNDLE_VERSION ||
           fault(check, BUNDLE_MANIFEST, "its format is newer; check it with a newer i3logger");
}

/* It is not parsed until a trusted key is known to have signed it. */
static bool read_manifest(struct check *check)
{
    struct buf text = {0};
    struct buf signature = {0};
    bool ok = load(check, BUNDLE_MANIFEST, MANIFEST_MAX_BYTES, &text) &&
              load(check, BUNDLE_SIGNATURE, KEY_SIGNATURE_BYTES, &signature) &&
              check_signature(check, &text, &signature);
    if (ok)
        check->verdict->manifest = json_parse_own(text.data, text.len);
    buf_free(&text);
    buf_free(&signature);
    return ok && check_version(check);
}

/* No more is unpacked than the manifest gives as its size, and one byte. */
static bool check_content(zip_file_t *file, uint64_t size, const char *sha256, struct error *err)
{
    struct hash_stream *hasher = hash_stream_new();
    uint64_t count;
    bool ok = zip_reader_read(file, size + 1, hasher, NULL, &count, err);
    struct hash hash = hash_stream_end(hasher);
    struct hash listed;
    return ok && ((count == size && hash_from_hex(sha256, &listed) && hash_equal(&hash, &listed)) ||
                  FAIL(err, "it has been changed"));
}

static void check_listed_file(struct check *check, json_t *listing)
{
    const char *name;
    const char *sha256;
    json_int_t size;
    struct error err;
    if (json_unpack(listing, "{ss sI ss}", "name", &name, "size", &size, "sha256", &sha256) != 0 ||
        size < 0) {
        fault(check, BUNDLE_MANIFEST, "a file lacks its name, size or sha256");
        return;
    }
    struct zip_reader_entry *entry = zip_reader_find(&check->unpacker, name);
    zip_file_t *file = zip_reader_open_file(&check->unpacker, name, &err);
    if (entry)
        entry->is_listed = true;
    if (!file || !check_content(file, (uint64_t)size, sha256, &err))
        fault(check, name, err.text);
    if (file)
        zip_fclose(file);
}

static void check_entry(struct check *check, const struct zip_reader_entry *entry)
{
    const char *name = entry->name && *entry->name ? entry->name : entry->path;
    if (entry->is_repeat)
        fault(check, name, "the ZIP has it more than once");
    else if (!entry->is_listed && !zip_reader_is_parent(&check->unpacker, entry))
        fault(check, name, "it has been added");
    else if (entry->is_special)
        fault(check, name, "it has been changed: it is not a plain file");
}

static bool check_files(struct check *check)
{
    json_t *files = json_object_get(check->verdict->manifest, "files");
    for (size_t i = 0; i < json_array_size(files); i++)
        check_listed_file(check, json_array_get(files, i));
    for (size_t i = 0; i < check->unpacker.count; i++)
        check_entry(check, &check->unpacker.entries[i]);
    return check->verdict->faults.count == 0;
}

void bundle_verify(const char *path, struct keyring *trusted, struct bundle_verify_result *verdict)
{
    struct check check = {.trusted = trusted, .verdict = verdict};
    struct error err;
    if (!zip_reader_open(&check.unpacker, path, &err)) {
        findings_add(&verdict->faults, 0, "%s", err.text);
    } else if (read_manifest(&check) && check_files(&check)) {
        verdict->has_odd_headers = !zip_reader_headers_agree(&check.unpacker);
        bundle_verify_records(&check.unpacker, trusted, verdict);
    }
    zip_reader_close(&check.unpacker);
}

void bundle_verify_result_free(struct bundle_verify_result *verdict)
{
    json_decref(verdict->manifest);
    strlist_free(&verdict->checkpoints);
}
