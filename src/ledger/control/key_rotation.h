/* The record of a change of key, which both keys sign. docs/reference/verification.md states its
 * format. */
#ifndef LEDGER_CONTROL_KEY_ROTATION_H
#define LEDGER_CONTROL_KEY_ROTATION_H

#include "ledger/control/control.h"

/* Both keys are public ones. */
struct rotation {
    struct key *old_key, *new_key;
};

/* Adds the record of a change from the author's key to `new_key`. Gives its log id. */
const char *rotation_write(const struct author *author, const struct key *new_key,
                           const char *actor, struct group *group);

/* Fails, leaving nothing, unless the entry is a rotation that both of its keys have signed. */
MUST_CHECK bool rotation_read(const struct entry *entry, struct rotation *out);
void rotation_free(struct rotation *rotation);

/*
 * Adds to `trusted` each key that the rotations, given oldest first, link to one that it has. Gives
 * the last successor of its first key, which is the one that must have signed the head.
 */
const struct key *rotation_follow(struct keyring *trusted, const struct rotation *rotations,
                                  size_t count);

#endif
