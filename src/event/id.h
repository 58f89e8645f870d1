/* Log, call and incident identifiers. */
#ifndef EVENT_ID_H
#define EVENT_ID_H

#include <stdbool.h>
#include <stdint.h>

#include "util/mem.h"

/* The 16-byte key that represents an id in the database's indexes. */
struct id_key {
    unsigned char bytes[16];
};

/* Generates the unique part of an id. Its hex form has at least ten different digits. */
struct id_key id_new(void);

/* "urn:nena:uid:<kind>:<32 hex digits>:<domain>", for the caller to free. */
NEVER_NULL char *id_format(const char *kind, struct id_key unique, const char *domain);

/* Splits a log id, under either of the two NENA prefixes. `domain` points into `id`. */
MUST_CHECK bool id_parse_log(const char *id, struct id_key *unique, const char **domain);

/* A log id of ours as the REST interface writes it, for the caller to free. */
NEVER_NULL char *id_for_rest(const char *log_id);

/* The id of the call that groups the logger's own records of one UTC day. The caller frees it. */
NEVER_NULL char *id_of_day_call(int64_t instant, const char *agency_id);

/* Equal for the ids that id_same takes for one. */
struct id_key id_key_of(const char *id);

/* The key under the id's own prefix, which is how reader 1 computed every key. */
struct id_key id_key_as_spelled(const char *id);

/* Whether both name one call or incident: case is ignored, and so is the choice of NENA prefix. */
bool id_same(const char *a, const char *b);

/* Whether `text` is a NENA URN of this kind: "callid" or "incidentid". */
bool id_is(const char *text, const char *kind);

/* What follows "urn:...:uid:<kind>:" under either prefix, or NULL. */
const char *id_after_kind(const char *text, const char *kind);

/* Reduces "<urn:...>;purpose=...", from a SIP header, to the URN. Returns whether it did. */
bool id_unwrap(char *id);

#endif
