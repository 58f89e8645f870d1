/*
 * Orders jobs so that each flow with jobs waiting gets an equal part of the work (self-clocked fair
 * queueing). A flow is one sender's jobs of one class, or all the state transactions. Each flow
 * keeps its order. Internal to the writer.
 */
#ifndef STORE_WRITE_FAIR_QUEUE_H
#define STORE_WRITE_FAIR_QUEUE_H

#include "store/write/write_job.h"

/* A zeroed struct is empty. It owns no memory while it is empty. */
struct fair_queue {
    struct write_jobs *flows; /* none of them is empty */
    size_t count;
    uint64_t turn; /* of the job that left last */
};

void fair_queue_add(struct fair_queue *queue, struct write_job *job);

/* Both return the next job, or NULL. */
const struct write_job *fair_queue_peek(const struct fair_queue *queue);
struct write_job *fair_queue_pop(struct fair_queue *queue);

/* The earliest write_jobs_since of its flows. */
int64_t fair_queue_since(const struct fair_queue *queue);

#endif
