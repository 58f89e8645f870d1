#include "store/query/area_filter.h"

#include <inttypes.h>

#include "geo/polygon_match.h"

/* PostGIS is left the pairs in which one polygon is small, or that have few pairs of edges. */
enum {
    SMALL_VERTICES = 32,
    FEW_PAIRS = 20000
};

struct comparison {
    struct db *db;
    struct polygon_match *match;
    struct buf *numbers;
};

static bool compare_row(void *arg, const PGresult *row)
{
    struct comparison *comparison = arg;
    struct shape stored = {0};
    size_t len;
    const void *wkb = row_bytes(row, 1, &len);
    bool ok = shape_read_polygon_wkb(&stored, wkb, len) ||
              db_fail(comparison->db, "a stored location is not a polygon");
    if (ok && polygon_match_meets(comparison->match, &stored))
        buf_printf(comparison->numbers, "%s%" PRId64, comparison->numbers->len ? " " : "",
                   row_int(row, 0));
    shape_free(&stored);
    return ok;
}

bool area_filter_prepare(struct area_filter *filter, struct db *db, const struct shape *area)
{
    static const char sql[] =
        "SELECT seq, ST_AsBinary(core, 'XDR') FROM location"
        " WHERE bounds && $2 AND " IS_LARGE("$4");
    int64_t own = 0;
    *filter = (struct area_filter){.area = area};
    for (size_t i = 0; i < area->ring_count; i++)
        own += (int64_t)area->rings[i].count;
    if (own <= SMALL_VERTICES || area->radius > 0)
        return true;
    filter->vertices = FEW_PAIRS / own > SMALL_VERTICES ? FEW_PAIRS / own : SMALL_VERTICES;
    struct comparison comparison = {db, polygon_match_new(area), &filter->numbers};
    struct params params = {0};
    params_shape(&params, area);
    params_int(&params, filter->vertices);
    bool ok = db_query(db, sql, &params, compare_row, &comparison);
    polygon_match_free(comparison.match);
    return ok;
}

void area_filter_add_values(struct params *params, const struct area_filter *filter)
{
    params_shape(params, filter->area);
    params_int(params, filter->vertices);
    params_text(params, buf_text(&filter->numbers));
}

void area_filter_free(struct area_filter *filter)
{
    buf_free(&filter->numbers);
}
