/*
 * Encodes SQL parameters and decodes result rows in PostgreSQL's binary format. Internal to
 * src/store.
 */
#ifndef STORE_PARAMS_H
#define STORE_PARAMS_H

#include <libpq-fe.h>

#include "event/id.h"
#include "geo/shape.h"
#include "util/buf.h"

enum {
    PARAMS_MAX = 16
};

/*
 * A zeroed struct accepts one value for each parameter. With `is_table`, each parameter is an
 * array, for unnest(): add the cells of a row in turn, then call params_end_row.
 */
struct params {
    bool is_table;
    uint32_t rows;
    int count;
    int next;
    Oid types[PARAMS_MAX];
    struct buf values[PARAMS_MAX];
};

/* With `is_table`, NULL adds an SQL NULL. */
void params_text(struct params *params, const char *text);
void params_key(struct params *params, const struct id_key *key);
void params_key_of(struct params *params, const char *id);
void params_spelled_key(struct params *params, const char *id); /* NULL unless it differs */

void params_bytes(struct params *params, const void *bytes, size_t len);
void params_int(struct params *params, int64_t number);
void params_time(struct params *params, int64_t instant);
void params_bool(struct params *params, bool truth);

/* Adds three values: the shape's reach as a float8, its bounds as a box and its core as a bytea. */
void params_shape(struct params *params, const struct shape *shape);

void params_end_row(struct params *params);
struct params params_copy(const struct params *params);
void params_free(struct params *params);

/*
 * These read the cells of a one-row result. Text and bytes last as long as the row, and are NULL
 * for an SQL NULL.
 */
const char *row_text(const PGresult *row, int column);
const void *row_bytes(const PGresult *row, int column, size_t *len);
int64_t row_int(const PGresult *row, int column); /* a bigint; 0 for NULL */
int64_t row_time(const PGresult *row, int column);
bool row_bool(const PGresult *row, int column);

#endif
