#include "store/write/fair_queue.h"

#include <string.h>

enum {
    TURN_COST = 1024 /* so that a stream of empty groups cannot keep the others waiting */
};

static bool is_same_flow(const struct write_job *a, const struct write_job *b)
{
    if (a->group.txn || b->group.txn)
        return a->group.txn && b->group.txn;
    return a->class == b->class && strcmp(a->sender, b->sender) == 0;
}

static struct write_jobs *flow_of(struct fair_queue *queue, const struct write_job *job)
{
    for (size_t i = 0; i < queue->count; i++)
        if (is_same_flow(queue->flows[i].first, job))
            return &queue->flows[i];
    return MEM_PUSH(queue->flows, queue->count);
}

void fair_queue_add(struct fair_queue *queue, struct write_job *job)
{
    struct write_jobs *flow = flow_of(queue, job);
    job->turn = (flow->first ? flow->last->turn : queue->turn) + TURN_COST + job->commit_cost;
    write_jobs_add(flow, job);
}

static struct write_jobs *next_flow(const struct fair_queue *queue)
{
    struct write_jobs *next = queue->flows;
    for (size_t i = 1; i < queue->count; i++)
        if (queue->flows[i].first->turn < next->first->turn)
            next = &queue->flows[i];
    return next;
}

const struct write_job *fair_queue_peek(const struct fair_queue *queue)
{
    return queue->count ? next_flow(queue)->first : NULL;
}

struct write_job *fair_queue_pop(struct fair_queue *queue)
{
    if (queue->count == 0)
        return NULL;
    struct write_jobs *flow = next_flow(queue);
    struct write_job *job = write_jobs_pop(flow);
    queue->turn = job->turn;
    if (!flow->first)
        *flow = queue->flows[--queue->count];
    if (queue->count == 0) {
        free(queue->flows);
        queue->flows = NULL;
    }
    return job;
}

int64_t fair_queue_since(const struct fair_queue *queue)
{
    int64_t earliest = INT64_MAX;
    for (size_t i = 0; i < queue->count; i++) {
        int64_t since = write_jobs_since(&queue->flows[i]);
        earliest = since < earliest ? since : earliest;
    }
    return earliest;
}
