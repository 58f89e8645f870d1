/*
 * The control record of a key rotation, which both keys sign. See docs/formats/control-records.md.
 */
#ifndef LEDGER_CONTROL_KEY_ROTATION_H
#define LEDGER_CONTROL_KEY_ROTATION_H

#include "ledger/control/control.h"

/* Both keys are public ones. */
struct key_rotation {
    struct key *old_key, *new_key;
};

/* Adds the record of a change from the signer's key to `new_key`. Returns its log id. */
const char *key_rotation_write(const struct record_signer *signer, const struct key *new_key,
                               const char *actor, struct group *group);

/* Fails, with nothing to free, unless the entry is a rotation that both of its keys have signed. */
MUST_CHECK bool key_rotation_read(const struct entry *entry, struct key_rotation *out);
void key_rotation_free(struct key_rotation *rotation);

/*
 * Adds to `trusted` each key that the rotations, given oldest first, link to one that it has.
 * Returns the last successor of its first key, which is the one that must have signed the head.
 */
const struct key *key_rotation_follow(struct keyring *trusted, const struct key_rotation *rotations,
                                      size_t count);

#endif
