/* A row for each key rotation, and for each legal hold that is placed or lifted. */
#include "ledger/control/hold.h"
#include "store/tables/table.h"

static void add_hold(struct params *rows, int64_t seq, const struct hold *hold)
{
    params_int(rows, seq);
    params_text(rows, hold->is_call ? "hold-call" : "hold-incident");
    params_key_of(rows, hold->id);
    params_spelled_key(rows, hold->id);
    params_end_row(rows);
}

static void add_act(struct params *rows, int64_t seq, const char *act, const struct id_key *target)
{
    params_int(rows, seq);
    params_text(rows, act);
    params_key(rows, target);
    params_key(rows, NULL);
    params_end_row(rows);
}

static void add_rows(struct params *rows, int64_t seq, const struct entry *entry)
{
    struct hold hold;
    struct id_key lifted;
    if (control_is(entry, CONTROL_KEY))
        add_act(rows, seq, "key", NULL);
    else if (hold_read(entry, &hold))
        add_hold(rows, seq, &hold);
    else if (hold_read_lift(entry, &lifted))
        add_act(rows, seq, "lift", &lifted);
}

const struct table control_table = {
    TABLE("control", "seq, act, target, spelled_target", CELLS_4, add_rows),
};
