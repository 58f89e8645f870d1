/* Finds a stored record and reads it back. For src/store alone. */
#ifndef STORE_RECORD_LOAD_H
#define STORE_RECORD_LOAD_H

#include "event/event.h"
#include "store/db.h"

/* The condition that finds a leaf by the values of stored_log_id_values. */
#define LOG_ID_IS "id = $1 AND lower(logger COLLATE \"C\") = lower($2 COLLATE \"C\")"

/* Gives false, and adds nothing, for what is no log id. */
MUST_CHECK bool stored_log_id_values(const char *log_id, struct values *values);

#define EXPIRED_BY_COLUMN                                                                          \
    "CASE WHEN content.bytes IS NULL THEN (SELECT log_id(id, logger) FROM leaf AS expiry"          \
    " WHERE expiry.seq = expiry_of(leaf.seq)) END"

/* The columns that stored_entry reads, from leaf and content. */
#define RECORD_COLUMNS                                                                             \
    "log_id(leaf.id, leaf.logger), leaf.context, leaf.content_hash, "                              \
    "content.bytes, " EXPIRED_BY_COLUMN

enum {
    RECORD_COLUMN_COUNT = 5
};

/* The log id of the expiry that removed the content, or NULL. */
const char *stored_expired_by(const PGresult *row);

/* Fails, leaving nothing, if the bytes are gone or are not the ones that were sealed. */
MUST_CHECK bool stored_entry(const PGresult *row, struct entry *entry, struct error *err);

#endif
