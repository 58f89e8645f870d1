/*
 * Lets a user follow the changes to a list of calls whose reading has an access record. The token
 * is signed, so any node accepts it, and no other list can be read with it unrecorded.
 */
#ifndef API_CALLS_LIVE_TOKEN_H
#define API_CALLS_LIVE_TOKEN_H

#include "ledger/key.h"

struct live_token {
    int64_t recorded; /* when the access record was written */
    int64_t last_seq; /* the user has the changes up to this record */
    bool was_stale;   /* old records were being derived again, which changes old calls */
};

/* `terms` is the list's filter as text. The caller frees the result. */
NEVER_NULL char *live_token_write(const struct key *key, const char *user, const char *terms,
                                  struct live_token token);

/* Fails unless it was written for this user and filter, and is recent. */
MUST_CHECK bool live_token_read(const struct key *key, const char *user, const char *terms,
                                const char *text, struct live_token *out);

#endif
