#include "ledger/control/key_rotation.h"

#include <string.h>

#include "util/encoding.h"

/* What the new key signs, so that trust runs back from it as well as forward from the old one. */
static char *endorsement(const struct key *old_key, const struct key *new_key)
{
    return mem_format("i3logger-key-v1\n%s\n%s\n", key_id(old_key), key_id(new_key));
}

static void add_bytes(struct buf *details, const char *name, const void *bytes, size_t len)
{
    builder_open_group(details, name);
    encoding_base64(details, bytes, len);
    builder_close_group(details, name);
}

const char *key_rotation_write(const struct record_signer *signer, const struct key *new_key,
                               const char *actor, struct group *group)
{
    const struct key *old_key = signer->key;
    struct buf details = {0};
    struct buf signature = {0};
    char *message = endorsement(old_key, new_key);
    char *reason =
        mem_format("The signing key %s takes the place of %s.", key_id(new_key), key_id(old_key));
    key_sign(new_key, message, strlen(message), &signature);
    builder_add_detail(&details, "Actor", actor);
    add_bytes(&details, "OldKey", key_public_bytes(old_key), KEY_PUBLIC_BYTES);
    add_bytes(&details, "NewKey", key_public_bytes(new_key), KEY_PUBLIC_BYTES);
    add_bytes(&details, "NewKeySignature", signature.data, signature.len);
    const char *log_id = control_write(signer, CONTROL_KEY, reason, &details, group);
    buf_free(&signature);
    free(message);
    free(reason);
    return log_id;
}

/* Empty for a detail that is absent or is not base64. */
static struct buf read_bytes(const struct entry *entry, const char *name)
{
    struct buf bytes = {0};
    const char *text = event_detail(&entry->event, name);
    if (text && !encoding_from_base64(&bytes, text, strlen(text)))
        buf_free(&bytes);
    return bytes;
}

static struct key *read_key(const struct entry *entry, const char *name)
{
    struct buf bytes = read_bytes(entry, name);
    struct key *key = bytes.len == KEY_PUBLIC_BYTES ? key_from_public(bytes.data) : NULL;
    buf_free(&bytes);
    return key;
}

static bool is_signed_by_both(const struct entry *entry, struct key_rotation *rotation)
{
    struct buf signature = read_bytes(entry, "NewKeySignature");
    char *message = endorsement(rotation->old_key, rotation->new_key);
    bool ok = record_signer_verify(&(struct keyring){&rotation->old_key, 1}, entry) &&
              key_verify(rotation->new_key, message, strlen(message), buf_text(&signature),
                         signature.len);
    buf_free(&signature);
    free(message);
    return ok;
}

bool key_rotation_read(const struct entry *entry, struct key_rotation *out)
{
    *out = (struct key_rotation){read_key(entry, "OldKey"), read_key(entry, "NewKey")};
    if (control_is(entry, CONTROL_KEY) && out->old_key && out->new_key &&
        is_signed_by_both(entry, out))
        return true;
    key_rotation_free(out);
    return false;
}

void key_rotation_free(struct key_rotation *rotation)
{
    key_free(rotation->old_key);
    key_free(rotation->new_key);
    *rotation = (struct key_rotation){0};
}

static const struct key *trust(struct keyring *trusted, const struct key *key)
{
    if (!keyring_find(trusted, key_id(key)))
        keyring_add(trusted, key_from_public(key_public_bytes(key)));
    return keyring_find(trusted, key_id(key));
}

/* Only the newest key names a successor, so one that was retired and then stolen can name none. */
const struct key *key_rotation_follow(struct keyring *trusted, const struct key_rotation *rotations,
                                      size_t count)
{
    const struct key *newest = trusted->keys[0];
    for (size_t i = 0; i < count; i++)
        if (key_same(rotations[i].old_key, newest))
            newest = trust(trusted, rotations[i].new_key);
    for (size_t i = count; i > 0; i--)
        if (keyring_find(trusted, key_id(rotations[i - 1].new_key)))
            trust(trusted, rotations[i - 1].old_key);
    return newest;
}
