#include "store/write/key_files.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "ledger/checkpoint.h"
#include "store/data_folder.h"
#include "store/record_load.h"
#include "util/file.h"
#include "util/log.h"

/* A missing file yields an empty ring. */
static bool load(const char *folder, const char *name, struct keyring *ring, struct error *err)
{
    char *path = file_path(folder, name);
    *ring = (struct keyring){0};
    bool ok = !file_exists(path) ||
              (keyring_load(ring, path, err) &&
               (key_can_sign(ring->keys[0]) || FAIL(err, "%s is a public key", path)));
    if (!ok)
        keyring_free(ring);
    free(path);
    return ok;
}

/* Saves a new private key followed by our public keys, and loads that file into `ring`. */
static bool generate(const struct key_files *keys, const char *name, struct keyring *ring,
                     struct error *err)
{
    struct buf pem = {0};
    struct key *key = key_generate();
    char *path = file_path(keys->folder, name);
    key_private_pem(key, &pem);
    keyring_public_pem(keys->ring, &pem);
    bool ok = file_replace(path, pem.data, pem.len, err) && keyring_load(ring, path, err);
    explicit_bzero(pem.data, pem.len);
    buf_free(&pem);
    key_free(key);
    free(path);
    return ok;
}

static void adopt(struct key_files *keys, struct keyring *ring)
{
    struct keyring *kept = mem_alloc(sizeof *kept);
    *kept = *ring;
    *ring = (struct keyring){0};
    keys->ring = *MEM_PUSH(keys->rings, keys->ring_count) = kept;
}

bool key_files_open(struct key_files *keys, const char *folder, struct error *err)
{
    struct keyring ring;
    *keys = (struct key_files){.folder = folder};
    bool ok = load(folder, FOLDER_KEY, &ring, err);
    adopt(keys, &ring);
    return ok;
}

void key_files_close(struct key_files *keys)
{
    for (size_t i = 0; i < keys->ring_count; i++) {
        keyring_free(keys->rings[i]);
        free(keys->rings[i]);
    }
    free(keys->rings);
}

const struct key *key_files_signer(const struct key_files *keys)
{
    const struct keyring *ring = keys->ring;
    return ring->count ? ring->keys[0] : NULL;
}

bool key_files_create(struct key_files *keys, struct error *err)
{
    struct keyring ring;
    if (!generate(keys, FOLDER_KEY, &ring, err))
        return false;
    adopt(keys, &ring);
    return true;
}

static bool prepare(const struct key_files *keys, struct keyring *next, struct error *err)
{
    if (!load(keys->folder, FOLDER_NEXT_KEY, next, err))
        return false;
    if (next->count > 1 && key_same(next->keys[1], key_files_signer(keys)))
        return true;
    /* A copy of a key that has already been the signing key can be overwritten. */
    bool can_replace = next->count == 0 || keyring_find(keys->ring, key_id(next->keys[0]));
    keyring_free(next);
    if (!can_replace)
        return FAIL(err,
                    "%s/" FOLDER_NEXT_KEY " was not made to follow this signing key; remove it",
                    keys->folder);
    return generate(keys, FOLDER_NEXT_KEY, next, err);
}

bool key_files_prepare(const struct key_files *keys, struct keyring *next, struct error *err)
{
    int lock = file_lock_folder(keys->folder, err);
    if (lock < 0)
        return false;
    bool ok = prepare(keys, next, err);
    close(lock);
    return ok;
}

static bool adopt_if_signer(struct key_files *keys, const char *name, const char *checkpoint)
{
    struct keyring ring;
    struct checkpoint parsed;
    struct error unused;
    if (!load(keys->folder, name, &ring, &unused) || ring.count == 0)
        return false;
    bool is_signer = !keyring_find(keys->ring, key_id(ring.keys[0])) &&
                     checkpoint_signer(checkpoint, &ring, &parsed) == ring.keys[0];
    if (is_signer)
        adopt(keys, &ring);
    keyring_free(&ring);
    return is_signer;
}

/* This destroys the old private key. If it fails, the next start finds the new key the same way. */
static void promote(const char *folder)
{
    struct error err;
    char *from = file_path(folder, FOLDER_NEXT_KEY);
    char *to = file_path(folder, FOLDER_KEY);
    if (rename(from, to) != 0)
        log_error("cannot rename %s to " FOLDER_KEY ": %s", from, strerror(errno));
    else if (!file_sync_parent(to, &err))
        log_error("%s", err.text);
    free(from);
    free(to);
}

bool key_files_follow(struct key_files *keys, const char *checkpoint)
{
    struct error err;
    int lock = file_lock_folder(keys->folder, &err);
    bool has_changed = adopt_if_signer(keys, FOLDER_KEY, checkpoint);
    if (!has_changed && (has_changed = adopt_if_signer(keys, FOLDER_NEXT_KEY, checkpoint)))
        promote(keys->folder);
    if (has_changed)
        log_info("the signing key is now %s", key_id(key_files_signer(keys)));
    if (lock >= 0)
        close(lock);
    return has_changed;
}

bool key_files_folder_signed(const char *folder, const void *bytes, size_t len,
                             const struct buf *signature)
{
    /* In this order, a rename between the two reads hides neither key. */
    static const char *const names[] = {FOLDER_NEXT_KEY, FOLDER_KEY};
    bool is_signed = false;
    for (size_t i = 0; i < COUNT_OF(names) && !is_signed; i++) {
        struct keyring ring;
        struct error unused;
        is_signed = load(folder, names[i], &ring, &unused) && ring.count > 0 &&
                    key_verify(ring.keys[0], bytes, len, signature->data, signature->len);
        keyring_free(&ring);
    }
    return is_signed;
}

struct rotation_history {
    struct key_rotation *rotations;
    size_t count;
    struct strlist records; /* the content of each */
};

static bool on_rotation_row(void *arg, const PGresult *row)
{
    struct rotation_history *history = arg;
    struct entry entry;
    struct key_rotation rotation;
    struct error unused;
    if (record_load_entry(row, &entry, &unused) && key_rotation_read(&entry, &rotation)) {
        *MEM_PUSH(history->rotations, history->count) = rotation;
        strlist_add(&history->records, buf_text(&entry.record.bytes));
    }
    entry_free(&entry);
    return true;
}

static bool read_history(struct db *db, struct rotation_history *history)
{
    static const char sql[] =
        "SELECT " RECORD_COLUMNS
        " FROM leaf JOIN content USING (seq)"
        " WHERE seq = ANY (ARRAY(SELECT seq FROM control WHERE act = 'key')) ORDER BY seq";
    return db_query(db, sql, NULL, on_rotation_row, history);
}

static void history_free(struct rotation_history *history)
{
    for (size_t i = 0; i < history->count; i++)
        key_rotation_free(&history->rotations[i]);
    free(history->rotations);
    strlist_free(&history->records);
}

bool key_files_follow_log(struct db *db, struct keyring *trusted, const struct key **newest)
{
    struct rotation_history history = {0};
    bool ok = read_history(db, &history);
    *newest = key_rotation_follow(trusted, history.rotations, history.count);
    history_free(&history);
    return ok;
}

bool key_files_read_rotations(struct db *db, const struct keyring *ring, struct strlist *records)
{
    struct rotation_history history = {0};
    bool ok = read_history(db, &history);
    for (size_t i = 0; i < history.count; i++)
        if (keyring_find(ring, key_id(history.rotations[i].new_key)))
            strlist_add(records, history.records.items[i]);
    history_free(&history);
    return ok;
}

bool key_files_check_current(const struct key_files *keys, struct db *db)
{
    struct keyring ours = {0};
    const struct key *newest;
    keyring_add(&ours, key_from_public(key_public_bytes(key_files_signer(keys))));
    bool ok =
        key_files_follow_log(db, &ours, &newest) &&
        (newest == ours.keys[0] ||
         db_fail(db,
                 "the signing key has been rotated to %s, which this node lacks; copy " FOLDER_KEY
                 " into %s from the node that rotated it",
                 key_id(newest), keys->folder));
    keyring_free(&ours);
    return ok;
}
