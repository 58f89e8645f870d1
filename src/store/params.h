/* A statement's parameters, in PostgreSQL's binary forms. For src/store alone. */
#ifndef STORE_PARAMS_H
#define STORE_PARAMS_H

#include <libpq-fe.h>

#include "event/id.h"
#include "geo/shape.h"
#include "util/buf.h"

enum {
    VALUES_MAX = 12
};

/*
 * Zeroed, it takes one value for each parameter. With `is_table`, each parameter is an array, for
 * unnest(): give the cells of a row in turn, then call values_end_row.
 */
struct values {
    bool is_table;
    uint32_t rows;
    int count;
    int next;
    Oid types[VALUES_MAX];
    struct buf params[VALUES_MAX];
};

/* In a table, NULL gives an SQL NULL. */
void values_text(struct values *values, const char *text);
void values_key(struct values *values, const struct id_key *key);
void values_key_of(struct values *values, const char *id);

void values_bytes(struct values *values, const void *bytes, size_t len);
void values_int(struct values *values, int64_t number);
void values_time(struct values *values, int64_t instant);
void values_bool(struct values *values, bool truth);

/* Three values: the reach as a float8, the bounds as a box and the core as a bytea. */
void values_shape(struct values *values, const struct shape *shape);

void values_end_row(struct values *values);
struct values values_copy(const struct values *values);
void values_free(struct values *values);

/* The cells of a one-row result. Text and bytes last as long as the row, and are NULL for NULL. */
const char *row_text(const PGresult *row, int column);
const void *row_bytes(const PGresult *row, int column, size_t *len);
int64_t row_int(const PGresult *row, int column); /* a bigint; 0 for NULL */
int64_t row_time(const PGresult *row, int column);
bool row_bool(const PGresult *row, int column);

#endif
