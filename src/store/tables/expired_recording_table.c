/* The recorded files that each expiry allows to be deleted. */
#include "ledger/control/expiry.h"
#include "store/tables/table.h"

static void add_rows(struct params *rows, int64_t seq, const struct entry *entry)
{
    struct expiry expiry;
    if (!expiry_read(entry, &expiry))
        return;
    for (size_t i = 0; i < expiry.recordings.count; i++) {
        params_int(rows, seq);
        params_key(rows, &expiry.recordings.keys[i]);
        params_end_row(rows);
    }
    expiry_free(&expiry);
}

const struct table expired_recording_table = {
    TABLE("expired_recording", "seq, name", CELLS_2, add_rows),
    .locates_evidence = true,
};
