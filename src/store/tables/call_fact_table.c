/* A row for each record that says more about its call than its row in `event` does. */
#include "event/calls/facts.h"
#include "store/tables/table.h"

static void add_rows(struct params *rows, int64_t seq, const struct entry *entry)
{
    struct call_facts facts;
    if (!call_facts_read(entry, &facts))
        return;
    params_int(rows, seq);
    params_int(rows, facts.caller_rank);
    params_text(rows, facts.step);
    params_text(rows, facts.medium);
    params_text(rows, facts.caller);
    params_text(rows, facts.address);
    params_text(rows, facts.agent);
    params_text(rows, facts.position);
    params_text(rows, facts.sip_request);
    params_end_row(rows);
    call_facts_free(&facts);
}

const struct table call_fact_table = {
    TABLE("call_fact",
          "seq, caller_rank, step, medium, caller, address, agent, position, sip_request", CELLS_9,
          add_rows),
};
