/*
 * Makes records durable without waiting for the database: they go there if it answers in time, and
 * otherwise to the spool, which is replayed into the database later. For use by one thread. Times
 * are on the monotonic clock.
 */
#ifndef CFATS_RECORD_COMMIT_H
#define CFATS_RECORD_COMMIT_H

#include "cfats/record/spool.h"
#include "store/write/writer.h"

#define CFATS_NEVER INT64_MAX

enum cfats_outcome {
    CFATS_WAITING,
    CFATS_DURABLE,      /* committed, or synced in the spool */
    CFATS_NOT_STORED,   /* only for a group that must be committed */
    CFATS_MAYBE_STORED, /* likewise, when the commit's result is unknown */
    CFATS_NOT_DURABLE   /* the spool failed too; the records wait in memory */
};

struct cfats_committer;
struct cfats_ticket;

/* `wake_fd` is an eventfd, written to when cfats_commit_run has work. */
NEVER_NULL struct cfats_committer *cfats_commit_new(struct writer *writer,
                                                    struct cfats_spool *spool, int wake_fd);

/* Call it only after writer_stop, since the writer may still call back until then. */
void cfats_commit_free(struct cfats_committer *committer);

/* Whether the database is unavailable or overdue, so that a commit would fail now. */
bool cfats_commit_is_unavailable(const struct cfats_committer *committer);

/*
 * Takes ownership of the group. If it is not committed by `deadline`, it is spooled, unless
 * `must_commit` is set.
 */
NEVER_NULL struct cfats_ticket *cfats_commit_write(struct cfats_committer *committer,
                                                   struct group *group, bool must_commit,
                                                   int64_t deadline);

/*
 * Any outcome but CFATS_WAITING invalidates the ticket. With CFATS_NOT_STORED and
 * CFATS_MAYBE_STORED, `returned` gets the records back, without their events. They may be
 * given to cfats_commit_write again, which reads them.
 */
enum cfats_outcome cfats_commit_outcome(struct cfats_ticket *ticket, struct group *returned);

/* Collects the writer's results, syncs the spool and replays it. */
void cfats_commit_run(struct cfats_committer *committer, int64_t now);

/* Returns when cfats_commit_run is next needed, if wake_fd is not signalled first. */
int64_t cfats_commit_due(const struct cfats_committer *committer, int64_t now);

/* Compacts and syncs the spool file. */
void cfats_commit_flush(struct cfats_committer *committer);

#endif
