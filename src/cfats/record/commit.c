#include "cfats/record/commit.h"

#include <stdatomic.h>
#include <sys/eventfd.h>

#include "event/parse/reader.h"
#include "util/log.h"

#define RETRY_PAUSE (100 * MILLISECOND)
#define COMPACT_PAUSE SECOND

enum {
    UNANSWERED = -1,
    REPLAY_MAX_BYTES = 256 << 10, /* with the writer at once, so that an alarm never waits long */
    STALE_MAX_BYTES = 4 << 20
};

struct cfats_ticket {
    struct cfats_ticket *next;
    int wake_fd;
    atomic_int answer; /* an enum write_result, set on the writer's thread */
    bool is_with_writer;
    bool is_overdue;
    bool is_unsynced;
    bool is_held; /* by the caller of cfats_commit_write */
    bool must_commit;
    int64_t deadline;
    enum cfats_outcome outcome;
    struct group copy;
    struct cfats_spooled *replayed; /* for the journal's own tickets */
};

struct cfats_committer {
    struct writer *writer;
    struct cfats_spool *spool;
    int wake_fd;
    struct cfats_ticket *first, **end;
    size_t overdue;
    size_t replaying_bytes;
    int64_t replay_after;
    int64_t compact_after;
    bool spool_is_failing;
};

struct cfats_committer *cfats_commit_new(struct writer *writer, struct cfats_spool *spool,
                                         int wake_fd)
{
    struct cfats_committer *journal = mem_alloc(sizeof *journal);
    *journal = (struct cfats_committer){.writer = writer, .spool = spool, .wake_fd = wake_fd};
    journal->end = &journal->first;
    return journal;
}

void cfats_commit_free(struct cfats_committer *journal)
{
    for (struct cfats_ticket *ticket = journal ? journal->first : NULL, *next; ticket;
         ticket = next) {
        next = ticket->next;
        group_free(&ticket->copy);
        free(ticket);
    }
    free(journal);
}

bool cfats_commit_is_unavailable(const struct cfats_committer *journal)
{
    return journal->overdue > 0 || writer_is_unavailable(journal->writer);
}

static struct cfats_ticket *add_ticket(struct cfats_committer *journal)
{
    struct cfats_ticket *ticket = mem_alloc(sizeof *ticket);
    ticket->wake_fd = journal->wake_fd;
    ticket->deadline = CFATS_NEVER;
    atomic_init(&ticket->answer, UNANSWERED);
    *journal->end = ticket;
    journal->end = &ticket->next;
    return ticket;
}

static void on_answer(void *arg, enum write_result result, const char *why)
{
    (void)why; /* the writer logs it */
    struct cfats_ticket *ticket = arg;
    int wake_fd = ticket->wake_fd; /* the ticket may be gone as soon as it is answered */
    atomic_store(&ticket->answer, (int)result);
    eventfd_write(wake_fd, 1);
}

static void submit(struct cfats_committer *journal, struct cfats_ticket *ticket,
                   struct group *group)
{
    ticket->is_with_writer = true;
    writer_submit(journal->writer, group, on_answer, ticket);
}

static bool copy_records(const struct group *group, bool with_events, struct group *out)
{
    for (size_t i = 0; i < group->count; i++) {
        const struct record *record = &group->entries[i].record;
        struct entry *entry = MEM_PUSH(out->entries, out->count);
        struct error err;
        if (!record_restore(&entry->record, record->log_id, record->sealed_context,
                            record->bytes.data, record->bytes.len, &err) ||
            (with_events && !reader_read(&entry->record, &entry->event, &err))) {
            log_error("cannot read the CFATS record %s: %s", record->log_id, err.text);
            group_free(out);
            return false;
        }
    }
    return true;
}

static void replay(struct cfats_committer *journal, int64_t now)
{
    struct cfats_spooled *item = cfats_spool_first(journal->spool);
    if (!item || now < journal->replay_after || cfats_spool_needs_sync(journal->spool) ||
        cfats_commit_is_unavailable(journal))
        return;
    for (; item && journal->replaying_bytes < REPLAY_MAX_BYTES; item = item->next) {
        if (item->is_submitted)
            continue;
        struct cfats_ticket *ticket = add_ticket(journal);
        struct group group = {0};
        ticket->replayed = item;
        item->is_submitted = true;
        journal->replaying_bytes += item->bytes;
        if (copy_records(&item->group, true, &group)) {
            submit(journal, ticket, &group);
        } else {
            ticket->is_with_writer = true;
            on_answer(ticket, WRITE_REJECTED, NULL);
        }
    }
}

static void fall_back(struct cfats_committer *journal, struct cfats_ticket *ticket, bool is_certain)
{
    if (ticket->must_commit) {
        ticket->outcome = is_certain ? CFATS_NOT_STORED : CFATS_MAYBE_STORED;
        return;
    }
    cfats_spool_add(journal->spool, &ticket->copy, NULL, NULL);
    ticket->is_unsynced = true;
}

struct cfats_ticket *cfats_commit_write(struct cfats_committer *journal, struct group *group,
                                        bool must_commit, int64_t deadline)
{
    replay(journal, timestamp_monotonic()); /* so that older records go first */
    struct cfats_ticket *ticket = add_ticket(journal);
    ticket->is_held = true;
    ticket->must_commit = must_commit;
    if (cfats_commit_is_unavailable(journal) || !copy_records(group, false, &ticket->copy)) {
        ticket->copy = *group;
        *group = (struct group){0};
        fall_back(journal, ticket, true);
        eventfd_write(journal->wake_fd, 1);
    } else {
        ticket->deadline = deadline;
        submit(journal, ticket, group);
    }
    return ticket;
}

enum cfats_outcome cfats_commit_outcome(struct cfats_ticket *ticket, struct group *returned)
{
    ticket->is_held = ticket->outcome == CFATS_WAITING;
    if (ticket->outcome == CFATS_NOT_STORED || ticket->outcome == CFATS_MAYBE_STORED) {
        *returned = ticket->copy;
        ticket->copy = (struct group){0};
    }
    return ticket->outcome;
}

static void end_replay(struct cfats_committer *journal, struct cfats_spooled *item, int answer,
                       int64_t now)
{
    struct error err;
    item->is_submitted = false;
    journal->replaying_bytes -= item->bytes;
    if (answer == WRITE_STORED)
        cfats_spool_remove(journal->spool, item);
    else if (answer != WRITE_REJECTED)
        journal->replay_after = now + RETRY_PAUSE;
    else if (cfats_spool_set_aside(journal->spool, item, &err))
        log_error("CFATS records that cannot be stored are kept in cfats.rejected");
    else {
        log_error("%s", err.text);
        journal->replay_after = now + 100 * RETRY_PAUSE;
    }
}

static void follow(struct cfats_committer *journal, struct cfats_ticket *ticket, int64_t now)
{
    int answer = atomic_load(&ticket->answer);
    if (answer == UNANSWERED && now < ticket->deadline)
        return;
    ticket->deadline = CFATS_NEVER;
    ticket->is_with_writer = answer == UNANSWERED;
    if (answer == UNANSWERED) {
        ticket->is_overdue = true;
        journal->overdue++;
        fall_back(journal, ticket, false);
    } else if (ticket->is_overdue) {
        journal->overdue--;
    } else if (ticket->replayed) {
        end_replay(journal, ticket->replayed, answer, now);
    } else if (answer == WRITE_STORED) {
        ticket->outcome = CFATS_KEPT;
    } else {
        fall_back(journal, ticket, answer != WRITE_UNKNOWN);
    }
}

static void report(struct cfats_committer *journal, bool ok, const struct error *err)
{
    if (!ok && !journal->spool_is_failing)
        log_error("%s; CFATS links cannot be answered while the database is away", err->text);
    journal->spool_is_failing = !ok;
}

static void sync_spool(struct cfats_committer *journal)
{
    struct error err;
    bool ok = cfats_spool_sync(journal->spool, &err);
    report(journal, ok, &err);
    for (struct cfats_ticket *ticket = journal->first; ticket; ticket = ticket->next) {
        if (ticket->is_unsynced)
            ticket->outcome = ok ? CFATS_KEPT : CFATS_NOT_DURABLE;
        ticket->is_unsynced = false;
    }
}

/* Rewriting costs as much as what stays, so it waits until more than that can go. */
static bool is_worth_compacting(const struct cfats_committer *journal)
{
    size_t stale = cfats_spool_stale_bytes(journal->spool);
    size_t live = cfats_spool_bytes(journal->spool);
    return stale > live && (live == 0 || stale > STALE_MAX_BYTES);
}

void cfats_commit_flush(struct cfats_committer *journal)
{
    struct error err;
    report(journal, cfats_spool_compact(journal->spool, &err), &err);
}

void cfats_commit_run(struct cfats_committer *journal, int64_t now)
{
    for (journal->end = &journal->first; *journal->end;) {
        struct cfats_ticket *ticket = *journal->end;
        if (ticket->is_with_writer)
            follow(journal, ticket, now);
        if (ticket->is_with_writer || ticket->is_held) {
            journal->end = &ticket->next;
            continue;
        }
        *journal->end = ticket->next;
        group_free(&ticket->copy);
        free(ticket);
    }
    if (cfats_spool_needs_sync(journal->spool))
        sync_spool(journal);
    replay(journal, now);
    if (now >= journal->compact_after && is_worth_compacting(journal)) {
        cfats_commit_flush(journal);
        journal->compact_after = now + COMPACT_PAUSE;
    }
}

int64_t cfats_commit_due(const struct cfats_committer *journal, int64_t now)
{
    if (cfats_spool_needs_sync(journal->spool))
        return now;
    bool has_work = cfats_spool_first(journal->spool) || is_worth_compacting(journal);
    int64_t due = has_work ? now + RETRY_PAUSE : CFATS_NEVER;
    for (const struct cfats_ticket *ticket = journal->first; ticket; ticket = ticket->next)
        if (ticket->deadline < due)
            due = ticket->deadline;
    return due;
}
