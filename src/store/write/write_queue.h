/*
 * Decides which jobs may wait for the writer, and which go into the next commit. Not thread-safe.
 * Internal to the writer.
 */
#ifndef STORE_WRITE_WRITE_QUEUE_H
#define STORE_WRITE_WRITE_QUEUE_H

#include "store/write/fair_queue.h"
#include "util/allowance.h"

enum {
    WRITE_QUEUE_COMMIT_COST = 1 << 20,        /* of the jobs in one commit */
    WRITE_QUEUE_BESIDE_CFATS_COST = 256 << 10 /* of the other jobs in a commit of CFATS records */
};

/* It owns no memory once every job has been taken and released. */
struct write_queue {
    struct allowance allowances[CLASS_COUNT];
    struct write_jobs cfats;
    struct fair_queue others;
    struct fair_queue unstaged; /* large jobs, until their content is staged */
    int passes; /* commits in a row that left out the next of `others` for CFATS records */
};

void write_queue_init(struct write_queue *queue);

/* Returns false, and does not keep the job, if its sender has used up its allowance. */
MUST_CHECK bool write_queue_admit(struct write_queue *queue, struct write_job *job);

/* A job counts against its allowance until this is called. */
void write_queue_release(struct write_queue *queue, const struct write_job *job);

/* Whether write_queue_take would return any job. */
bool write_queue_is_ready(const struct write_queue *queue);

/*
 * Takes the jobs of the next commit: CFATS records first, and then the others in fair order. A job
 * that has a condition, is large, or costs more than a whole commit is taken alone.
 */
struct write_jobs write_queue_take(struct write_queue *queue);
struct write_jobs write_queue_take_cfats(struct write_queue *queue);
struct write_jobs write_queue_take_all(struct write_queue *queue);

/* A large job is taken twice: to be staged and, once it has been put back, to be committed. */
struct write_job *write_queue_take_unstaged(struct write_queue *queue); /* NULL if there is none */
void write_queue_put_back(struct write_queue *queue, struct write_job *job);

/* The cost of the jobs that have not been released. */
size_t write_queue_cost(const struct write_queue *queue);

/* When the oldest queued records were submitted, or INT64_MAX. */
int64_t write_queue_since(const struct write_queue *queue);

#endif
