#include "store/write/write_queue.h"

enum {
    CFATS_ALLOWANCE = 32 << 20,
    CLASS_ALLOWANCE = 16 << 20,
    PASSES_MAX = 3 /* or a steady stream of alarms would keep a legal hold waiting for ever */
};

void write_queue_init(struct write_queue *queue)
{
    *queue = (struct write_queue){0};
    for (int i = 0; i < CLASS_COUNT; i++)
        queue->allowances[i].limit = i == CLASS_CFATS ? CFATS_ALLOWANCE : CLASS_ALLOWANCE;
}

bool write_queue_admit(struct write_queue *queue, struct write_job *job)
{
    struct allowance *allowance = &queue->allowances[job->class];
    if (job->cost && !allowance_has_room(allowance, job->sender, 0))
        return false;
    allowance_take(allowance, job->sender, job->cost);
    if (job->class == CLASS_CFATS)
        write_jobs_add(&queue->cfats, job);
    else
        fair_queue_add(job->class == CLASS_LARGE ? &queue->unstaged : &queue->others, job);
    return true;
}

void write_queue_release(struct write_queue *queue, const struct write_job *job)
{
    allowance_give_back(&queue->allowances[job->class], job->sender, job->cost);
}

bool write_queue_is_ready(const struct write_queue *queue)
{
    return queue->cfats.first || queue->others.count;
}

struct write_jobs write_queue_take_cfats(struct write_queue *queue)
{
    struct write_jobs jobs = {0};
    for (size_t cost = 0; queue->cfats.first && cost < WRITE_QUEUE_COMMIT_COST;) {
        cost += queue->cfats.first->commit_cost;
        write_jobs_add(&jobs, write_jobs_pop(&queue->cfats));
    }
    return jobs;
}

static bool can_share_commit(const struct write_job *job, size_t room)
{
    return !job->condition.check && job->class != CLASS_LARGE && job->commit_cost <= room;
}

struct write_jobs write_queue_take(struct write_queue *queue)
{
    struct write_jobs jobs = {0};
    const struct write_job *next = fair_queue_peek(&queue->others);
    size_t room = queue->cfats.first ? WRITE_QUEUE_BESIDE_CFATS_COST : WRITE_QUEUE_COMMIT_COST;
    bool is_left_out = next && !can_share_commit(next, room);
    if (is_left_out && (!queue->cfats.first || queue->passes == PASSES_MAX)) {
        queue->passes = 0;
        write_jobs_add(&jobs, fair_queue_pop(&queue->others));
        return jobs;
    }
    queue->passes = is_left_out ? queue->passes + 1 : 0;
    jobs = write_queue_take_cfats(queue);
    for (; next && can_share_commit(next, room); next = fair_queue_peek(&queue->others)) {
        room -= next->commit_cost;
        write_jobs_add(&jobs, fair_queue_pop(&queue->others));
    }
    return jobs;
}

struct write_jobs write_queue_take_all(struct write_queue *queue)
{
    struct write_jobs jobs = queue->cfats;
    queue->cfats = (struct write_jobs){0};
    while (queue->others.count)
        write_jobs_add(&jobs, fair_queue_pop(&queue->others));
    while (queue->unstaged.count)
        write_jobs_add(&jobs, fair_queue_pop(&queue->unstaged));
    return jobs;
}

struct write_job *write_queue_take_unstaged(struct write_queue *queue)
{
    return fair_queue_pop(&queue->unstaged);
}

void write_queue_put_back(struct write_queue *queue, struct write_job *job)
{
    if (job->staged)
        job->commit_cost -= job->group.entries[0].record.bytes.len;
    fair_queue_add(&queue->others, job);
}

size_t write_queue_cost(const struct write_queue *queue)
{
    size_t cost = 0;
    for (int i = 0; i < CLASS_COUNT; i++)
        cost += queue->allowances[i].total;
    return cost;
}

int64_t write_queue_since(const struct write_queue *queue)
{
    int64_t cfats = write_jobs_since(&queue->cfats);
    int64_t others = fair_queue_since(&queue->others);
    int64_t unstaged = fair_queue_since(&queue->unstaged);
    int64_t earlier = cfats < others ? cfats : others;
    return earlier < unstaged ? earlier : unstaged;
}
