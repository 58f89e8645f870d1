#include "store/write/write_job.h"

#include "event/keyed_state.h"
#include "event/keywords/keywords.h"
#include "util/text.h"

/* Roughly how long the database takes over each, relative to one byte of content. */
enum {
    RECORD_COST = 1024,
    KEYWORD_COST = 256,
    AGENCY_COST = 256,
    SHAPE_COST = 1024,
    VERTEX_COST = 32,
    STATE_TXN_COST = 8192, /* for the records that it will add */
};

enum {
    TINY_COST_MAX = 32 << 10,
    SMALL_COST_MAX = 128 << 10,
    UNSTAGED_BYTES_MAX = 512 << 10
};

static size_t cost_of_shapes(const struct shape_list *shapes)
{
    size_t cost = shapes->count * SHAPE_COST;
    for (size_t i = 0; i < shapes->count; i++)
        for (size_t r = 0; r < shapes->items[i].ring_count; r++)
            cost += shapes->items[i].rings[r].count * VERTEX_COST;
    return cost;
}

static size_t cost_of_entry(const struct entry *entry)
{
    const struct event *event = &entry->event;
    return RECORD_COST + entry->record.bytes.len + event_id_bytes(event) +
           entry->keywords.list.count * KEYWORD_COST + event->added_agencies.count * AGENCY_COST +
           cost_of_shapes(&event->shapes);
}

static enum write_class class_of(const struct group *group, size_t cost)
{
    const struct record *first = group->count ? &group->entries[0].record : NULL;
    const char *sender = first ? first->context.sender : NULL;
    if (text_same(sender, SENDER_CFATS))
        return CLASS_CFATS;
    if (text_same(sender, SENDER_CONTROL) || cost == 0)
        return CLASS_OWN;
    /* A record that a state transaction composed may be replaced, so it cannot be staged. */
    if (first && first->bytes.len > UNSTAGED_BYTES_MAX &&
        (!group->txn || group->txn->initial_count))
        return CLASS_LARGE;
    if (text_same(sender, SENDER_ACCESS))
        return CLASS_OWN;
    if (cost <= TINY_COST_MAX)
        return CLASS_TINY;
    return cost > SMALL_COST_MAX ? CLASS_MEDIUM : CLASS_SMALL;
}

/* A refusal or a read counts against the client that caused it. */
static char *sender_of(const struct group *group)
{
    const struct entry *entry = group->count ? &group->entries[0] : NULL;
    if (!entry || record_source(&entry->record) == SOURCE_ALARM)
        return record_sender_key(NULL, NULL);
    if (record_is_own(&entry->record))
        return record_sender_key(event_detail(&entry->event, "User"), entry->event.other_address);
    return record_sender_key(entry->record.context.sender, entry->record.context.peer);
}

struct write_job *write_job_new(struct group *group, const char *sender)
{
    size_t cost = group->txn ? STATE_TXN_COST + group->txn->bytes : 0;
    for (size_t i = 0; i < group->count; i++) {
        struct entry *entry = &group->entries[i];
        if (!entry->has_keywords)
            entry->keywords = keywords_of(entry);
        entry->has_keywords = true;
        cost += cost_of_entry(entry);
    }
    struct write_job *job = mem_alloc(sizeof *job);
    *job = (struct write_job){.group = *group,
                              .since = timestamp_monotonic(),
                              .sender = sender ? mem_copy(sender) : sender_of(group),
                              .class = class_of(group, cost),
                              .cost = cost,
                              .commit_cost = cost};
    *group = (struct group){0};
    return job;
}

void write_job_free(struct write_job *job)
{
    group_free(&job->group);
    free(job->sender);
    free(job);
}

void write_jobs_add(struct write_jobs *jobs, struct write_job *job)
{
    job->next = NULL;
    *(jobs->first ? &jobs->last->next : &jobs->first) = job;
    jobs->last = job;
}

struct write_job *write_jobs_pop(struct write_jobs *jobs)
{
    struct write_job *job = jobs->first;
    if (job) {
        jobs->first = job->next;
        job->next = NULL;
    }
    return job;
}

int64_t write_jobs_since(const struct write_jobs *jobs)
{
    for (const struct write_job *job = jobs->first; job; job = job->next)
        if (job->cost)
            return job->since;
    return INT64_MAX;
}
