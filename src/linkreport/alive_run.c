#include "linkreport/alive_run.h"

#include <inttypes.h>

#include "event/cfats_routine.h"

/* An OK that follows anything else answers that, as for a Close, and so keeps its own line. */
bool alive_run_add(struct alive_run *run, const struct timeline_item *item, bool is_alive)
{
    bool is_routine = item->entry ? cfats_routine_includes(&item->entry->event) : !item->fault;
    if (item->entry)
        is_alive = cfats_routine_is_alive(&item->entry->event);
    bool is_folded = is_routine && (is_alive || run->follows_routine);
    run->follows_routine = is_routine;
    if (!is_folded)
        return false;
    if (run->records++ == 0) {
        run->start = item->time;
        run->first_seq = item->seq;
    }
    run->alives += is_alive;
    run->end = item->time;
    run->last_seq = item->seq;
    return true;
}

void alive_run_restart(struct alive_run *run)
{
    *run = (struct alive_run){.follows_routine = run->follows_routine};
}

char *alive_run_sentence(const struct alive_run *run)
{
    if (run->alives == 0)
        return mem_copy("Routine Acknowledges or padding.");
    return mem_format("%" PRId64 " routine Alive%s.", run->alives, run->alives == 1 ? "" : "s");
}
