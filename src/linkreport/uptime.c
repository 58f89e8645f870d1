#include "linkreport/uptime.h"

#include <string.h>

typedef const struct link_session *session_ref;
typedef int session_order(session_ref a, session_ref b);

static int compare_operators(session_ref a, session_ref b)
{
    return strcmp(a->operator_id, b->operator_id);
}

static int compare_circuits(session_ref a, session_ref b)
{
    int order = compare_operators(a, b);
    order = order ? order : strcmp(a->node, b->node);
    return order ? order : strcmp(a->listener, b->listener);
}

static int compare_links_and_starts(const void *left, const void *right, void *compare_links)
{
    session_ref a = *(const session_ref *)left;
    session_ref b = *(const session_ref *)right;
    int order = (*(session_order **)compare_links)(a, b);
    return order ? order : (a->start > b->start) - (a->start < b->start);
}

/* Adds the time between the end of `after` and `until`, as far as it is measured. */
static void add_outage(struct link_uptimes *uptimes, struct link_uptime *link, session_ref after,
                       int64_t until)
{
    struct link_outage outage = {.start = after->end > link->start ? after->end : link->start,
                                 .end = until < link->end ? until : link->end,
                                 .lasts = until > link->end,
                                 .cause = after->cause,
                                 .after = after};
    if (outage.start >= outage.end)
        return;
    link->down += outage.end - outage.start;
    link->outage_count++;
    if (uptimes->listed_count < OUTAGES_LISTED_MAX) {
        *MEM_PUSH(link->outages, link->listed_count) = outage;
        uptimes->listed_count++;
    }
}

static void measure_link(struct link_uptimes *uptimes, const session_ref *sessions, size_t count,
                         bool is_pair)
{
    session_ref first = sessions[0];
    int64_t start = first->start > uptimes->start ? first->start : uptimes->start;
    if (first->start > uptimes->end)
        return;
    struct link_uptime *link = MEM_PUSH(uptimes->items, uptimes->count);
    *link = (struct link_uptime){.operator_id = first->operator_id,
                                 .listener = is_pair ? NULL : first->listener,
                                 .node = is_pair ? NULL : first->node,
                                 .start = start,
                                 .end = uptimes->end > start ? uptimes->end : start};
    session_ref longest = first; /* of those that have begun, the one that ends last */
    for (size_t i = 1; i < count; i++) {
        add_outage(uptimes, link, longest, sessions[i]->start);
        if (sessions[i]->end >= longest->end)
            longest = sessions[i];
    }
    add_outage(uptimes, link, longest, INT64_MAX);
}

static void measure_links(struct link_uptimes *uptimes, session_ref *sessions, size_t count,
                          session_order *compare)
{
    qsort_r((void *)sessions, count, sizeof *sessions, compare_links_and_starts, (void *)&compare);
    for (size_t first = 0, next = 0; first < count; first = next) {
        while (next < count && compare(sessions[first], sessions[next]) == 0)
            next++;
        measure_link(uptimes, sessions + first, next - first, compare == compare_operators);
    }
}

void link_uptimes_measure(struct link_uptimes *uptimes, const struct link_sessions *sessions)
{
    session_ref *sorted = (session_ref *)mem_alloc((sessions->count + 1) * sizeof *sorted);
    for (size_t i = 0; i < sessions->count; i++)
        sorted[i] = &sessions->items[i];
    measure_links(uptimes, sorted, sessions->count, compare_operators);
    uptimes->pair_count = uptimes->count;
    measure_links(uptimes, sorted, sessions->count, compare_circuits);
    free((void *)sorted);
}

void link_uptimes_free(struct link_uptimes *uptimes)
{
    for (size_t i = 0; i < uptimes->count; i++)
        free(uptimes->items[i].outages);
    free(uptimes->items);
}

double link_uptime_share(const struct link_uptime *links, size_t count)
{
    double measured = 0;
    double down = 0;
    for (size_t i = 0; i < count; i++) {
        measured += (double)(links[i].end - links[i].start);
        down += (double)links[i].down;
    }
    return measured > 0 ? 1 - down / measured : -1;
}
