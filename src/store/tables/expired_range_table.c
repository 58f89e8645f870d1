/* The ranges of record numbers whose content each expiry removed. */
#include "ledger/control/expiry.h"
#include "store/tables/table.h"

static void add_rows(struct params *rows, int64_t seq, const struct entry *entry)
{
    struct expiry expiry;
    if (!expiry_read(entry, &expiry))
        return;
    for (size_t i = 0; i < expiry.range_count; i++) {
        params_int(rows, seq);
        params_int(rows, expiry.ranges[i].first);
        params_int(rows, expiry.ranges[i].last);
        params_end_row(rows);
    }
    expiry_free(&expiry);
}

const struct table expired_range_table = {
    TABLE("expired_range", "seq, numbers",
          "SELECT seq, int8range(first, last, '[]') FROM (" CELLS_3 ") AS given (seq, first, last)",
          add_rows),
};
