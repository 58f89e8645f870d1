/*
 * The write path. One thread takes every group that is waiting, seals them into the ledger and
 * commits them together. Groups are stored in the order in which they were submitted.
 */
#ifndef STORE_WRITER_H
#define STORE_WRITER_H

#include "event/event.h"
#include "store/write/condition.h"
#include "store/write/result.h"

/*
 * Called exactly once for each group: on the writer's thread, or from within writer_submit. It
 * must not block. `why` is NULL for WRITE_STORED, and lasts only as long as the call.
 */
typedef void write_done(void *arg, enum write_result result, const char *why);

struct writer;
struct ledger_store;

/* The writer is the ledger's only user until writer_free. */
NEVER_NULL struct writer *writer_start(struct ledger_store *ledger);

/*
 * Sees each group that has no claim as it is submitted, on the sender's thread, and may give it
 * one. So what one face adds to another's events commits with them. Set it before the first group.
 */
typedef void write_hook(void *arg, struct group *group);
void writer_set_hook(struct writer *writer, write_hook *hook, void *arg);

/*
 * Takes the group, leaving it empty. Its claim lasts until `done` has returned. An entry whose log
 * id is stored already is passed over, so a retry stores nothing twice. An empty group asks whether
 * events can be stored, and brings the checkpoint up to date. The logger's own records may still
 * queue when clients' may not.
 */
void writer_submit(struct writer *writer, struct group *group, write_done *done, void *arg);

/* The same, for a thread that may wait. Gives whether the result was WRITE_STORED. */
MUST_CHECK bool writer_commit(struct writer *writer, struct group *group, struct error *err);

/* The same for a group with a condition, which gets a commit of its own. */
void writer_submit_if(struct writer *writer, struct group *group, struct write_condition condition,
                      write_done *done, void *arg);

/* Whether the last attempt found the database away. An idle writer tries every second. */
bool writer_is_unavailable(struct writer *writer);

/* Of this node, since it started. */
struct writer_state {
    bool is_unavailable;
    size_t waiting_bytes;   /* queued or being written */
    int64_t longest_wait;   /* of the records among that, or 0 */
    int64_t last_commit;    /* the instant when records were last stored, or 0 */
    uint64_t stored;        /* records */
    uint64_t refusals_kept; /* of those, the ones that tell of a refused request */
};

struct writer_state writer_state(struct writer *writer); /* for any thread */

/* Finishes what is waiting. Any group submitted later gets WRITE_UNAVAILABLE. */
void writer_stop(struct writer *writer);
void writer_free(struct writer *writer);

#endif
