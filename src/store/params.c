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
    buf_add_be32(array, 0); /* its length, which params_end_row keeps */
    buf_add_be32(array, 1); /* its first index */
}

static void add(struct params *values, struct type type, const void *bytes, size_t len)
{
    int at = values->next++;
    if (at >= PARAMS_MAX)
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

void params_text(struct params *values, const char *text)
{
    add(values, TEXT, text, text ? strlen(text) : 0);
}

void params_key(struct params *values, const struct id_key *key)
{
    add(values, UUID, key, sizeof *key);
}

void params_key_of(struct params *values, const char *id)
{
    struct id_key key = id ? id_key_of(id) : (struct id_key){0};
    params_key(values, id ? &key : NULL);
}

void params_bytes(struct params *values, const void *bytes, size_t len)
{
    add(values, BYTEA, bytes ? bytes : "", len);
}

void params_int(struct params *values, int64_t number)
{
    uint64_t wire = htobe64((uint64_t)number);
    add(values, INT8, &wire, sizeof wire);
}

void params_time(struct params *values, int64_t instant)
{
    uint64_t wire = htobe64((uint64_t)(instant - POSTGRES_EPOCH));
    add(values, TIMESTAMPTZ, &wire, sizeof wire);
}

void params_bool(struct params *values, bool truth)
{
    add(values, BOOL, truth ? "\1" : "\0", 1);
}

static uint64_t wire_float(double number)
{
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    return htobe64(bits);
}

void params_shape(struct params *values, const struct shape *shape)
{
    struct bounds bounds = shape_bounds(shape);
    uint64_t reach = wire_float(shape->reach);
    uint64_t box[] = {wire_float(bounds.east), wire_float(bounds.north), wire_float(bounds.west),
                      wire_float(bounds.south)};
    struct buf core = {0};
    shape_core_wkb(shape, &core);
    add(values, FLOAT8, &reach, sizeof reach);
    add(values, BOX, box, sizeof box);
    params_bytes(values, core.data, core.len);
    buf_free(&core);
}

void params_end_row(struct params *values)
{
    uint32_t length = htobe32(++values->rows);
    for (int i = 0; i < values->count; i++)
        memcpy(values->params[i].data + ARRAY_LENGTH_AT, &length, sizeof length);
    values->next = 0;
}

struct params params_copy(const struct params *values)
{
    struct params copy = *values;
    for (int i = 0; i < values->count; i++) {
        copy.params[i] = (struct buf){0};
        buf_add(&copy.params[i], values->params[i].data, values->params[i].len);
    }
    return copy;
}

void params_free(struct params *values)
{
    for (int i = 0; i < values->count; i++)
        buf_free(&values->params[i]);
    *values = (struct params){0};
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
