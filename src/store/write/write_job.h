/* A group that waits to be committed, with its sender and its cost. Internal to the writer. */
#ifndef STORE_WRITE_WRITE_JOB_H
#define STORE_WRITE_WRITE_JOB_H

#include "event/event.h"
#include "store/write/condition.h"
#include "store/write/result.h"

/* Each class has an allowance of its own, so that one cannot get another refused. */
enum write_class {
    CLASS_CFATS,
    CLASS_OWN, /* control and access records, and groups with nothing to store */
    CLASS_TINY,
    CLASS_SMALL,
    CLASS_MEDIUM,
    CLASS_LARGE, /* the content of its first record is staged: see store/tables/rows.h */
    CLASS_COUNT
};

struct write_job {
    struct write_job *next;
    struct group group;
    struct write_condition condition; /* zeroed for none */
    write_done *done;
    void *arg;
    int64_t since; /* when it was submitted, on the monotonic clock */
    char *sender;
    enum write_class class;
    size_t cost;        /* in bytes of content that take as long to store; 0 for an empty group */
    size_t commit_cost; /* the part of it that is paid under the head's lock */
    const struct staged_content *staged; /* NULL unless the content has been staged */
    uint64_t turn;                       /* its place in a fair_queue */
};

/*
 * Takes ownership of the group, leaving it empty, and extracts its keywords. If `sender` is NULL,
 * the first record tells who it is.
 */
NEVER_NULL struct write_job *write_job_new(struct group *group, const char *sender);
void write_job_free(struct write_job *job);

/* Jobs in order. A zeroed struct is empty. */
struct write_jobs {
    struct write_job *first, *last;
};

void write_jobs_add(struct write_jobs *jobs, struct write_job *job);
struct write_job *write_jobs_pop(struct write_jobs *jobs); /* NULL if there is none */

/* The `since` of the first job that has records, or INT64_MAX. */
int64_t write_jobs_since(const struct write_jobs *jobs);

#endif
