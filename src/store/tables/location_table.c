/* A row for each shape in a record, for queries by area. */
#include "store/tables/table.h"

static void add_rows(struct params *rows, int64_t seq, const struct entry *entry)
{
    const struct shape_list *shapes = &entry->event.shapes;
    for (size_t i = 0; i < shapes->count; i++) {
        params_int(rows, seq);
        params_shape(rows, &shapes->items[i]);
        params_end_row(rows);
    }
}

const struct table location_table = {
    TABLE("location", "seq, reach, bounds, core",
          "SELECT seq, reach, bounds, ST_GeogFromWKB(core)"
          " FROM (" CELLS_4 ") AS given (seq, reach, bounds, core)",
          add_rows),
};
