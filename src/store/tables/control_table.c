/* A row for each key rotation, and for each legal hold that is placed or lifted. */
#include "ledger/control/hold.h"
#include "store/tables/table.h"

static void add_row(struct params *rows, int64_t seq, const char *act, const struct id_key *target)
{
    params_int(rows, seq);
    params_text(rows, act);
    params_key(rows, target);
    params_end_row(rows);
}

static void add_rows(struct params *rows, int64_t seq, const struct entry *entry)
{
    struct hold hold;
    struct id_key target;
    if (control_is(entry, CONTROL_KEY)) {
        add_row(rows, seq, "key", NULL);
    } else if (hold_read(entry, &hold)) {
        target = id_key_of(hold.id);
        add_row(rows, seq, hold.is_call ? "hold-call" : "hold-incident", &target);
    } else if (hold_read_lift(entry, &target)) {
        add_row(rows, seq, "lift", &target);
    }
}

const struct table control_table = TABLE("control", "seq, act, target", CELLS_3, add_rows);
