/* A statement's parameters, in PostgreSQL's binary forms. For src/store alone. */
#ifndef STORE_PARAMS_H
#define STORE_PARAMS_H

#include <libpq-fe.h>

#include "event/id.h"
#include "geo/shape.h"
#include "util/buf.h"

enum {
    PARAMS_MAX = 12
};

/*
 * Zeroed, it takes one value for each parameter. With `is_table`, each parameter is an array, for
 * unnest(): give the cells of a row in turn, then call params_end_row.
 */
struct params {
    bool is_table;
    uint32_t rows;
    int count;
    int next;
    Oid types[PARAMS_MAX];
    struct buf params[PARAMS_MAX];
};

/* In a table, NULL gives an SQL NULL. */
void params_text(struct params *values, const char *text);
void params_key(struct params *values, const struct id_key *key);
void params_key_of(struct params *values, const char *id);

void params_bytes(struct params *values, const void *bytes, size_t len);
void params_int(struct params *values, int64_t number);
void params_time(struct params *values, int64_t instant);
void params_bool(struct params *values, bool truth);

/* Three values: the reach as a float8, the bounds as a box and the core as a bytea. */
void params_shape(struct params *values, const struct shape *shape);

void params_end_row(struct params *values);
struct params params_copy(const struct params *values);
void params_free(struct params *values);

/* The cells of a one-row result. Text and bytes last as long as the row, and are NULL for NULL. */
const char *row_text(const PGresult *row, int column);
const void *row_bytes(const PGresult *row, int column, size_t *len);
int64_t row_int(const PGresult *row, int column); /* a bigint; 0 for NULL */
int64_t row_time(const PGresult *row, int column);
bool row_bool(const PGresult *row, int column);

#endif
