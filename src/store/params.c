#include "store/params.h"

#include <endian.h>
#include <string.h>

#include "util/timestamp.h"

/* PostgreSQL counts from the year 2000. */
#define POSTGRES_EPOCH (INT64_C(946684800) * SECOND)

/* The OIDs of a built-in type and of its array type. */
struct pg_type {
    Oid single, array;
};

static const struct pg_type BOOL = {16, 1000}, BYTEA = {17, 1001}, INT8 = {20, 1016},
                            TEXT = {25, 1009}, BOX = {603, 1020}, FLOAT8 = {701, 1022},
                            TIMESTAMPTZ = {1184, 1185}, UUID = {2950, 2951};

enum {
    ARRAY_LENGTH_AT = 12
};

static void begin_array(struct buf *array, struct pg_type type)
{
    buf_add_be32(array, 1); /* dimensions */
    buf_add_be32(array, 1); /* it may hold NULLs */
    buf_add_be32(array, type.single);
    buf_add_be32(array, 0); /* its length, which params_end_row updates */
    buf_add_be32(array, 1); /* its first index */
}

static void add(struct params *params, struct pg_type type, const void *bytes, size_t len)
{
    int at = params->next++;
    if (at >= PARAMS_MAX)
        abort();
    struct buf *param = &params->values[at];
    if (params->rows == 0) {
        params->count = params->next;
        params->types[at] = params->is_table ? type.array : type.single;
        if (params->is_table)
            begin_array(param, type);
    }
    if (params->is_table)
        buf_add_be32(param, bytes ? (uint32_t)len : UINT32_MAX);
    if (bytes)
        buf_add(param, bytes, len);
}

void params_text(struct params *params, const char *text)
{
    add(params, TEXT, text, text ? strlen(text) : 0);
}

void params_key(struct params *params, const struct id_key *key)
{
    add(params, UUID, key, sizeof *key);
}

void params_key_of(struct params *params, const char *id)
{
    struct id_key key = id ? id_key_of(id) : (struct id_key){0};
    params_key(params, id ? &key : NULL);
}

void params_spelled_key(struct params *params, const char *id)
{
    struct id_key spelled = id_key_as_spelled(id);
    struct id_key key = id_key_of(id);
    params_key(params, memcmp(&spelled, &key, sizeof key) != 0 ? &spelled : NULL);
}

void params_bytes(struct params *params, const void *bytes, size_t len)
{
    add(params, BYTEA, bytes ? bytes : "", len);
}

void params_int(struct params *params, int64_t number)
{
    uint64_t big_endian = htobe64((uint64_t)number);
    add(params, INT8, &big_endian, sizeof big_endian);
}

void params_time(struct params *params, int64_t instant)
{
    uint64_t big_endian = htobe64((uint64_t)(instant - POSTGRES_EPOCH));
    add(params, TIMESTAMPTZ, &big_endian, sizeof big_endian);
}

void params_bool(struct params *params, bool value)
{
    add(params, BOOL, value ? "\1" : "\0", 1);
}

static uint64_t encode_float(double number)
{
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    return htobe64(bits);
}

void params_shape(struct params *params, const struct shape *shape)
{
    struct bounds bounds = shape_bounds(shape);
    uint64_t reach = encode_float(shape->radius);
    uint64_t box[] = {encode_float(bounds.east), encode_float(bounds.north),
                      encode_float(bounds.west), encode_float(bounds.south)};
    struct buf core = {0};
    shape_core_wkb(shape, &core);
    add(params, FLOAT8, &reach, sizeof reach);
    add(params, BOX, box, sizeof box);
    params_bytes(params, core.data, core.len);
    buf_free(&core);
}

void params_end_row(struct params *params)
{
    uint32_t length = htobe32(++params->rows);
    for (int i = 0; i < params->count; i++)
        memcpy(params->values[i].data + ARRAY_LENGTH_AT, &length, sizeof length);
    params->next = 0;
}

struct params params_copy(const struct params *params)
{
    struct params copy = *params;
    for (int i = 0; i < params->count; i++) {
        copy.values[i] = (struct buf){0};
        buf_add(&copy.values[i], params->values[i].data, params->values[i].len);
    }
    return copy;
}

void params_free(struct params *params)
{
    for (int i = 0; i < params->count; i++)
        buf_free(&params->values[i]);
    *params = (struct params){0};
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
    uint64_t big_endian = 0;
    if (PQgetlength(row, 0, column) == sizeof big_endian)
        memcpy(&big_endian, PQgetvalue(row, 0, column), sizeof big_endian);
    return (int64_t)be64toh(big_endian);
}

int64_t row_time(const PGresult *row, int column)
{
    return (int64_t)((uint64_t)row_int(row, column) + POSTGRES_EPOCH);
}

bool row_bool(const PGresult *row, int column)
{
    return *PQgetvalue(row, 0, column) != 0;
}
