#include "store/params.h"

#include <endian.h>
#include <string.h>

#include "util/timestamp.h"

/* PostgreSQL counts from the year 2000. */
#define POSTGRES_EPOCH (INT64_C(946684800) * SECOND)

/* The fixed numbers of a built-in type and of its array. */
struct type {
    Oid single, array;
};

static const struct type BOOL = {16, 1000}, BYTEA = {17, 1001}, INT8 = {20, 1016},
                         TEXT = {25, 1009}, BOX = {603, 1020}, FLOAT8 = {701, 1022},
                         TIMESTAMPTZ = {1184, 1185}, UUID = {2950, 2951};

enum {
    ARRAY_LENGTH_AT = 12
};

static void begin_array(struct buf *array, struct type type)
{
    buf_add_be32(array, 1); /* dimensions */
    buf_add_be32(array, 1); /* it may hold NULLs */
    buf_add_be32(array, type.single);
    buf_add_be32(array, 0); /* its length, which values_end_row keeps */
    buf_add_be32(array, 1); /* its first index */
}

static void add(struct values *values, struct type type, const void *bytes, size_t len)
{
    int at = values->next++;
    if (at >= VALUES_MAX)
        abort();
    struct buf *param = &values->params[at];
    if (values->rows == 0) {
        values->count = values->next;
        values->types[at] = values->is_table ? type.array : type.single;
        if (values->is_table)
            begin_array(param, type);
    }
    if (values->is_table)
        buf_add_be32(param, bytes ? (uint32_t)len : UINT32_MAX);
    if (bytes)
        buf_add(param, bytes, len);
}

void values_text(struct values *values, const char *text)
{
    add(values, TEXT, text, text ? strlen(text) : 0);
}

void values_key(struct values *values, const struct id_key *key)
{
    add(values, UUID, key, sizeof *key);
}

void values_key_of(struct values *values, const char *id)
{
    struct id_key key = id ? id_key_of(id) : (struct id_key){0};
    values_key(values, id ? &key : NULL);
}

void values_bytes(struct values *values, const void *bytes, size_t len)
{
    add(values, BYTEA, bytes ? bytes : "", len);
}

void values_int(struct values *values, int64_t number)
{
    uint64_t wire = htobe64((uint64_t)number);
    add(values, INT8, &wire, sizeof wire);
}

void values_time(struct values *values, int64_t instant)
{
    uint64_t wire = htobe64((uint64_t)(instant - POSTGRES_EPOCH));
    add(values, TIMESTAMPTZ, &wire, sizeof wire);
}

void values_bool(struct values *values, bool truth)
{
    add(values, BOOL, truth ? "\1" : "\0", 1);
}

static uint64_t wire_float(double number)
{
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    return htobe64(bits);
}

void values_shape(struct values *values, const struct shape *shape)
{
    struct bounds bounds = shape_bounds(shape);
    uint64_t reach = wire_float(shape->reach);
    uint64_t box[] = {wire_float(bounds.east), wire_float(bounds.north), wire_float(bounds.west),
                      wire_float(bounds.south)};
    struct buf core = {0};
    shape_core_wkb(shape, &core);
    add(values, FLOAT8, &reach, sizeof reach);
    add(values, BOX, box, sizeof box);
    values_bytes(values, core.data, core.len);
    buf_free(&core);
}

void values_end_row(struct values *values)
{
    uint32_t length = htobe32(++values->rows);
    for (int i = 0; i < values->count; i++)
        memcpy(values->params[i].data + ARRAY_LENGTH_AT, &length, sizeof length);
    values->next = 0;
}

struct values values_copy(const struct values *values)
{
    struct values copy = *values;
    for (int i = 0; i < values->count; i++) {
        copy.params[i] = (struct buf){0};
        buf_add(&copy.params[i], values->params[i].data, values->params[i].len);
    }
    return copy;
}

void values_free(struct values *values)
{
    for (int i = 0; i < values->count; i++)
        buf_free(&values->params[i]);
    *values = (struct values){0};
}

const char *row_text(const PGresult *row, int column)
{
    return PQgetisnull(row, 0, column) ? NULL : PQgetvalue(row, 0, column);
}

const void *row_bytes(const PGresult *row, int column, size_t *len)
{
    *len = (size_t)PQgetlength(row, 0, column);
    return row_text(row, column);
}

int64_t row_int(const PGresult *row, int column)
{
    uint64_t wire = 0;
    if (PQgetlength(row, 0, column) == sizeof wire)
        memcpy(&wire, PQgetvalue(row, 0, column), sizeof wire);
    return (int64_t)be64toh(wire);
}

int64_t row_time(const PGresult *row, int column)
{
    return (int64_t)((uint64_t)row_int(row, column) + POSTGRES_EPOCH);
}

bool row_bool(const PGresult *row, int column)
{
    return *PQgetvalue(row, 0, column) != 0;
}
