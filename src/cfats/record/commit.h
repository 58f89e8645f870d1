/*
 * Makes records durable without ever waiting: in the database if it answers in time, else in the
 * spool, which it empties into the database when it can. One thread uses it. Times are steady.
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
    CFATS_MAYBE_STORED, /* likewise: it may be, or may yet be */
    CFATS_NOT_DURABLE   /* the spool failed too; the records wait in memory */
};

struct cfats_committer;
struct cfats_ticket;

/* `wake_fd` is an eventfd, written to when cfats_commit_run has work. */
NEVER_NULL struct cfats_committer *cfats_commit_new(struct writer *writer,
                                                    struct cfats_spool *spool, int wake_fd);

/* Only after writer_stop, since the writer may still answer until then. */
void cfats_commit_free(struct cfats_committer *committer);

/* Whether a group could not be committed just now. */
bool cfats_commit_is_unavailable(const struct cfats_committer *committer);

/* Takes the group. The database gets until `deadline`; the spool will not do if `must_commit`. */
NEVER_NULL struct cfats_ticket *cfats_commit_write(struct cfats_committer *committer,
                                                   struct group *group, bool must_commit,
                                                   int64_t deadline);

/*
 * Any outcome but CFATS_WAITING ends the ticket. With CFATS_NOT_STORED and CFATS_MAYBE_STORED,
 * `returned` gets the records back, without their events.
 */
enum cfats_outcome cfats_commit_outcome(struct cfats_ticket *ticket, struct group *returned);

/* Takes the writer's answers, syncs the spool and replays it. */
void cfats_commit_run(struct cfats_committer *committer, int64_t now);

/* When cfats_commit_run is next needed, if wake_fd stays quiet. */
int64_t cfats_commit_due(const struct cfats_committer *committer, int64_t now);

/* Leaves the spool's file synced and as short as it can be. */
void cfats_commit_flush(struct cfats_committer *committer);

#endif
