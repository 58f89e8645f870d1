/* The calls and incidents from which each expiry removed records. */
#include "ledger/control/expiry.h"
#include "store/tables/table.h"

static void add_keys(struct params *rows, int64_t seq, bool is_call, const struct id_set *set)
{
    for (size_t i = 0; i < set->count; i++) {
        params_int(rows, seq);
        params_bool(rows, is_call);
        params_key(rows, &set->keys[i]);
        params_end_row(rows);
    }
}

static void add_rows(struct params *rows, int64_t seq, const struct entry *entry)
{
    struct expiry expiry;
    if (!expiry_read(entry, &expiry))
        return;
    add_keys(rows, seq, true, &expiry.calls);
    add_keys(rows, seq, false, &expiry.incidents);
    expiry_free(&expiry);
}

const struct table expired_id_table = {
    TABLE("expired_key", "seq, is_call, key", CELLS_3, add_rows),
};
