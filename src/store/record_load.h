/* Finds a stored record by its log id, and loads it from a result row. Internal to src/store. */
#ifndef STORE_RECORD_LOAD_H
#define STORE_RECORD_LOAD_H

#include "event/event.h"
#include "store/db.h"

/* The SQL condition that finds a leaf by the parameters from record_load_log_id_params. */
#define LOG_ID_IS "id = $1 AND lower(logger COLLATE \"C\") = lower($2 COLLATE \"C\")"

/* Returns false, and adds nothing, if `log_id` is not a valid log id. */
MUST_CHECK bool record_load_log_id_params(const char *log_id, struct params *params);

#define EXPIRED_BY_COLUMN                                                                          \
    "CASE WHEN content.bytes IS NULL THEN (SELECT log_id(id, logger) FROM leaf AS expiry"          \
    " WHERE expiry.seq = expiry_of(leaf.seq)) END"

/* The columns that record_load_entry reads, from leaf and content. */
#define RECORD_COLUMNS                                                                             \
    "log_id(leaf.id, leaf.logger), leaf.context, leaf.content_hash, "                              \
    "content.bytes, " EXPIRED_BY_COLUMN

enum {
    RECORD_COLUMN_COUNT = 5
};

/* The log id of the expiry that removed the content, or NULL. */
const char *record_load_expired_by(const PGresult *row);

/* Fails, with nothing to free, if the bytes are gone or are not the ones that were sealed. */
MUST_CHECK bool record_load_entry(const PGresult *row, struct entry *entry, struct error *err);

#endif
