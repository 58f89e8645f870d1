#include "store/write/ledger_store.h"

#include <pthread.h>
#include <string.h>
#include <unistd.h>

#include "store/connect_failure.h"
#include "store/migrate.h"
#include "store/postgres/cluster.h"
#include "store/tables/reader_version.h"
#include "store/tables/rows.h"
#include "store/write/batch.h"
#include "store/write/checkpoint_file.h"
#include "store/write/key_files.h"
#include "store/write/ledger_head.h"
#include "util/log.h"
#include "util/text.h"

enum {
    ATTEMPTS = 3,
    SMALL_TRIAL_BYTES = 32,
    LARGE_TRIAL_BYTES = 64 << 10, /* so that a table has to grow */
};

struct ledger_store {
    const struct data_folder *folder;
    struct db *db;
    struct key_files keys;
    struct record_signer signer;
    const struct key *successor; /* the new key, while it signs its rotation's commit */
    const char *restorer;        /* who restored the log, until that break is committed */
    struct checkpoint_file checkpoint_file;
    bool last_insert_failed; /* the last attempt to insert records failed */

    pthread_mutex_t lock;    /* other threads read the head under it */
    struct ledger_head head; /* the newest that we know to be committed */
    bool is_head_current;    /* as far as we know, `head` is also the database's */
};

/* One attempt at a commit. */
struct commit_attempt {
    const struct write_condition *condition; /* or NULL */
    struct batch *batch;
    const struct entry **entries; /* those to insert */
    size_t count;
    struct group break_group; /* the break record, if one is needed */
    struct ledger_head head;
};

static bool create_key(struct ledger_store *ledger)
{
    struct error err;
    bool ok = key_files_create(&ledger->keys, &err) || db_fail(ledger->db, "%s", err.text);
    ledger->signer.key = key_files_signer(&ledger->keys);
    return ok;
}

static bool follow_rotation(struct ledger_store *ledger, const char *note)
{
    if (!key_files_follow(&ledger->keys, note))
        return false;
    ledger->signer.key = key_files_signer(&ledger->keys);
    return true;
}

static void add_break_record(struct ledger_store *ledger, const struct ledger_head_check *check,
                             struct commit_attempt *attempt)
{
    struct buf details = {0};
    builder_add_detail(&details, "KnownCheckpoint", ledger->head.note);
    builder_add_detail(&details, "FoundCheckpoint", check->stored_note);
    char *reason = mem_format("The ledger begins a new epoch, because %s.", check->fault.text);
    builder_add_detail(&details, "Fault", check->fault.text);
    control_write(&ledger->signer, CONTROL_BREAK, reason, &details, &attempt->break_group);
    *MEM_PUSH(attempt->entries, attempt->count) = &attempt->break_group.entries[0];
    log_line(ledger->restorer ? "warning" : "error", "%s", reason);
    free(reason);
}

static bool begin_epoch(struct ledger_store *ledger, const struct ledger_head_check *check,
                        struct commit_attempt *attempt)
{
    struct ledger_head *head = &attempt->head;
    struct params params = {0};
    head->first_seq = check->first_unused_seq;
    checkpoint_new_origin(&head->checkpoint, ledger->signer.agency_id, head->first_seq);
    ledger_head_sign(head, ledger->signer.key);
    if (check->status != HEAD_NONE)
        add_break_record(ledger, check, attempt);
    params_int(&params, head->first_seq);
    params_text(&params, head->note);
    return db_query(ledger->db, "INSERT INTO epoch (first_seq, checkpoint) VALUES ($1, $2)",
                    &params, NULL, NULL);
}

static bool choose_head(struct ledger_store *ledger, struct ledger_head_check *check,
                        struct commit_attempt *attempt)
{
    const char *folder = ledger->folder->path;
    if (!ledger->signer.key && check->status != HEAD_NONE)
        return db_fail(ledger->db,
                       "the database holds a ledger, but there is no signing key in %s; copy "
                       "its " FOLDER_KEY " there from the first node or from a backup",
                       folder);
    if (check->status == HEAD_FOREIGN && !key_files_check_current(&ledger->keys, ledger->db))
        return false;
    /* With no evidence that this key ever signed here, a wrong key is likelier than a break. */
    if (check->status == HEAD_FOREIGN && !ledger->head.note)
        return db_fail(ledger->db,
                       "%s/" FOLDER_KEY
                       " is not the key that signed this ledger; copy the "
                       "right one there from the first node or from a backup",
                       folder);
    /* It may be the wrong database, and a rotation there would destroy the real log's key. */
    if (check->status != HEAD_VALID && check->status != HEAD_NONE &&
        ledger->folder->mode != FOLDER_SERVE)
        return db_fail(ledger->db,
                       "%s; if it is the right database, let the service or `i3logger restored` "
                       "record the break first",
                       check->fault.text);
    if (check->status == HEAD_VALID && ledger->restorer) {
        check->status = HEAD_BROKEN;
        error_set(&check->fault, "%s restored it from a backup, which may lack later records",
                  ledger->restorer);
    }
    if (check->status != HEAD_VALID)
        return (ledger->signer.key || create_key(ledger)) && begin_epoch(ledger, check, attempt);
    attempt->head = check->head;
    check->head = (struct ledger_head){0};
    return true;
}

static bool on_new_entry_row(void *arg, const PGresult *row)
{
    struct commit_attempt *attempt = arg;
    *MEM_PUSH(attempt->entries, attempt->count) = attempt->batch->entries[row_int(row, 0) - 1];
    return true;
}

static bool choose_new_entries(struct db *db, struct commit_attempt *attempt)
{
    static const char sql[] =
        "SELECT min(place) FROM unnest($1) WITH ORDINALITY AS given (id, place)"
        " WHERE (SELECT seq FROM leaf WHERE leaf.id = given.id) IS NULL GROUP BY id ORDER BY 1";
    struct params ids = {.is_table = true};
    size_t count = attempt->batch->count;
    for (size_t i = 0; i < count; i++) {
        params_key(&ids, &attempt->batch->entries[i]->record.unique);
        params_end_row(&ids);
    }
    return count == 0 || db_query(db, sql, &ids, on_new_entry_row, attempt);
}

static bool check_head(struct ledger_store *ledger, struct ledger_head_check *check)
{
    if (!ledger_head_check(ledger->db, ledger->keys.ring, &ledger->head, check))
        return false;
    if (check->status != HEAD_FOREIGN || !check->stored_note ||
        !follow_rotation(ledger, check->stored_note))
        return true;
    ledger_head_check_free(check);
    return ledger_head_check(ledger->db, ledger->keys.ring, &ledger->head, check);
}

/* A group stored by an unanswered commit met its condition at that time. */
static bool check_condition(struct db *db, const struct commit_attempt *attempt)
{
    const struct write_condition *condition = attempt->condition;
    return !condition || attempt->count == attempt->break_group.count ||
           condition->check(condition->arg, db, attempt->head.note);
}

/* Used when another node may have written, or one of our commits went unanswered. */
static bool plan_locked(struct ledger_store *ledger, struct commit_attempt *attempt)
{
    struct ledger_head_check check = {0};
    bool ok = db_script(ledger->db, "BEGIN; SELECT lock_head()") && check_head(ledger, &check) &&
              choose_head(ledger, &check, attempt) && batch_resolve(attempt->batch, ledger->db) &&
              choose_new_entries(ledger->db, attempt) && check_condition(ledger->db, attempt);
    ledger_head_check_free(&check);
    return ok;
}

/* States change only as the head moves, so the commit's check of the head covers them too. */
static bool plan_optimistic(struct ledger_store *ledger, struct commit_attempt *attempt)
{
    if (!batch_resolve(attempt->batch, ledger->db))
        return false;
    attempt->head = ledger->head;
    attempt->head.note = mem_copy(ledger->head.note);
    for (size_t i = 0; i < attempt->batch->count; i++)
        *MEM_PUSH(attempt->entries, attempt->count) = attempt->batch->entries[i];
    db_queue(ledger->db, "BEGIN", NULL);
    return true;
}

/*
 * The head is written even when there is nothing to insert. That tests whether the database can
 * write, and makes sure that an earlier, unanswered commit has reached the standby.
 */
static bool commit(struct ledger_store *ledger, struct commit_attempt *attempt)
{
    struct ledger_head *head = &attempt->head;
    struct rows rows;
    struct params notes = {0};
    rows_init(&rows);
    rows.staged = attempt->batch->staged;
    for (size_t i = 0; i < attempt->count; i++) {
        int64_t seq = head->first_seq + (int64_t)head->tree.size;
        rows_add_sealed(&rows, seq, &attempt->entries[i]->record, &head->tree);
        rows_add_derived(&rows, seq, attempt->entries[i]);
    }
    params_text(&notes, head->note);
    if (attempt->count)
        ledger_head_sign(head, ledger->successor ? ledger->successor : ledger->signer.key);
    params_text(&notes, head->note);
    params_int(&notes, ledger_head_next_seq(head) - (int64_t)attempt->count);
    params_text(&notes, reader_version());
    db_queue(ledger->db, "SELECT advance_head($1, $2, $3, $4)", &notes);
    rows_queue(&rows, ledger->db);
    db_queue_durable_commit(ledger->db);
    return db_flush(ledger->db);
}

static void adopt_head(struct ledger_store *ledger, struct ledger_head *head)
{
    const char *old = ledger->checkpoint_file.is_current ? ledger->head.note : NULL;
    /* The file has one writer: other commands leave it to the service. */
    if (ledger->folder->mode == FOLDER_SERVE && (!old || strcmp(old, head->note) != 0))
        checkpoint_file_write(&ledger->checkpoint_file, head->note);
    pthread_mutex_lock(&ledger->lock);
    ledger_head_free(&ledger->head);
    ledger->head = *head;
    pthread_mutex_unlock(&ledger->lock);
    *head = (struct ledger_head){0};
}

/* Each commit sets its own durability, so the session follows the server, which may ask more. */
bool ledger_store_connect(struct db *db)
{
    static const char start_sql[] =
        "SELECT (extract(epoch FROM pg_postmaster_start_time()) * 1000000)::bigint";
    return db_connect(db) && migrate(db) && db_number(db, start_sql, NULL, &db->server_start) &&
           db_script(db, "SET plan_cache_mode = force_generic_plan; RESET synchronous_commit");
}

/* Each new connection may lead to another server, or to one that was restored or upgraded. */
static bool ensure_connected(struct ledger_store *ledger)
{
    if (db_is_connected(ledger->db))
        return true;
    ledger->is_head_current = false;
    return ledger_store_connect(ledger->db);
}

static bool try_once(struct ledger_store *ledger, struct batch *batch,
                     const struct write_condition *condition, bool *may_be_stored)
{
    bool has_records = batch->count || batch->group_count;
    /* On a full disk the head can still be written, so that alone would not prove health. */
    if (!has_records && ledger->last_insert_failed && !rows_try(ledger->db, LARGE_TRIAL_BYTES))
        return false;
    struct commit_attempt attempt = {.condition = condition, .batch = batch};
    bool ok = ledger->is_head_current && !condition ? plan_optimistic(ledger, &attempt)
                                                    : plan_locked(ledger, &attempt);
    if (ok) {
        ok = commit(ledger, &attempt);
        *may_be_stored |= !ok && ledger->db->may_have_run && has_records;
    }
    if (ok)
        adopt_head(ledger, &attempt.head);
    else
        db_roll_back(ledger->db);
    ledger->is_head_current = ok;
    ledger->last_insert_failed = !ok && has_records && ledger->db->failure == DB_UNAVAILABLE;
    ledger_head_free(&attempt.head);
    group_free(&attempt.break_group);
    free(attempt.entries);
    return ok;
}

/*
 * An error's code does not tell whose fault it is: the stop before a wraparound of transaction ids
 * has the same one as a row that is too large. So the records are to blame only if the database
 * still takes a small record and an empty commit.
 */
static bool is_rejected(struct ledger_store *ledger, const struct batch *batch)
{
    struct db *db = ledger->db;
    bool unused = false;
    if (db->failure != DB_BAD_DATA || (!batch->count && !batch->group_count))
        return false;
    if (!*db->sqlstate)
        return true; /* by our own condition */
    ledger->last_insert_failed = !ensure_connected(ledger) || !rows_try(db, SMALL_TRIAL_BYTES);
    return !ledger->last_insert_failed && try_once(ledger, &(struct batch){0}, NULL, &unused);
}

/*
 * Continues the transaction that holds the staged content. It locks the head first, because losing
 * to another node would undo the staging. Any further attempt inserts the content as usual.
 */
static bool try_staged(struct ledger_store *ledger, struct batch *batch, bool *may_be_stored)
{
    struct db *own = ledger->db;
    /* After a failover, the second connection may have found the old primary running again. */
    if (!db_is_connected(own) || own->server_start != batch->staged->db->server_start) {
        db_disconnect(batch->staged->db);
        batch->staged = NULL;
        return false;
    }
    ledger->db = batch->staged->db;
    ledger->db->deadline = own->deadline;
    ledger->is_head_current = false;
    bool ok = try_once(ledger, batch, NULL, may_be_stored);
    ledger->db = own;
    batch->staged = NULL;
    return ok;
}

enum write_result ledger_store_append_batch(struct ledger_store *ledger, struct batch *batch,
                                            const struct write_condition *condition,
                                            int64_t deadline, struct error *err)
{
    struct db *db = ledger->db;
    bool may_be_stored = false;
    db->deadline = deadline;
    if (batch->staged && try_staged(ledger, batch, &may_be_stored))
        return WRITE_STORED;
    for (int attempt = 1;; attempt++) {
        bool was_restarting = cluster_is_restarting();
        bool is_connected = ensure_connected(ledger);
        if (is_connected && try_once(ledger, batch, condition, &may_be_stored))
            return WRITE_STORED;
        *err = db->cause;
        if (is_connected && is_rejected(ledger, batch))
            return WRITE_REJECTED;
        /*
         * Retry an unanswered commit until the deadline, or the sender would log it again. A
         * planned restart is short, so it is waited out too.
         */
        bool must_retry = may_be_stored || was_restarting || cluster_is_restarting();
        if (timestamp_monotonic() >= deadline ||
            (!must_retry && (!is_connected || attempt >= ATTEMPTS)))
            return may_be_stored ? WRITE_UNKNOWN : WRITE_UNAVAILABLE;
        if (attempt > 1)
            usleep(50000);
    }
}

enum write_result ledger_store_append_if(struct ledger_store *ledger,
                                         const struct entry *const *entries, size_t count,
                                         const struct write_condition *condition, int64_t deadline,
                                         struct error *err)
{
    struct batch batch = {0};
    for (size_t i = 0; i < count; i++)
        *MEM_PUSH(batch.entries, batch.count) = entries[i];
    enum write_result result = ledger_store_append_batch(ledger, &batch, condition, deadline, err);
    batch_free(&batch);
    return result;
}

enum write_result ledger_store_append(struct ledger_store *ledger,
                                      const struct entry *const *entries, size_t count,
                                      int64_t deadline, struct error *err)
{
    return ledger_store_append_if(ledger, entries, count, NULL, deadline, err);
}

struct key_change {
    const struct record_signer *signer;
    const struct key *from, *to;
    const struct record *record;
    const struct rotation_hook *hook;
};

static bool resign_for_rotation(void *arg, struct db *db, const char *checkpoint)
{
    const struct key_change *change = arg;
    (void)checkpoint;
    if (change->signer->key != change->from)
        return db_reject(db, "another command has just rotated the key");
    return change->hook->sign(change->hook->arg, db, change->to, change->record);
}

bool ledger_store_prepare_key(struct ledger_store *ledger, struct error *err)
{
    struct keyring next;
    if (!key_files_prepare(&ledger->keys, &next, err))
        return false;
    keyring_free(&next);
    return true;
}

/* The new key is on disk before the commit, so after a crash the head tells which key signs. */
bool ledger_store_rotate_key(struct ledger_store *ledger, const char *actor,
                             const struct rotation_hook *hook, int64_t deadline, struct error *err)
{
    struct keyring next;
    struct group group = {0};
    if (!key_files_prepare(&ledger->keys, &next, err))
        return false;
    key_rotation_write(&ledger->signer, next.keys[0], actor, &group);
    const struct entry *entry = group.entries;
    struct key_change change = {&ledger->signer, ledger->signer.key, next.keys[0], &entry->record,
                                hook};
    struct write_condition condition = {resign_for_rotation, &change};
    ledger->successor = next.keys[0];
    enum write_result result = ledger_store_append_if(ledger, &entry, 1, &condition, deadline, err);
    ledger->successor = NULL;
    if (result == WRITE_STORED)
        follow_rotation(ledger, ledger->head.note);
    else if (result == WRITE_UNKNOWN)
        error_set(err, "the key may or may not be rotated, and either is safe: %s", err->text);
    group_free(&group);
    keyring_free(&next);
    return result == WRITE_STORED;
}

static bool load_key(struct ledger_store *ledger, struct error *err)
{
    bool ok = key_files_open(&ledger->keys, ledger->folder->path, err);
    ledger->signer.key = key_files_signer(&ledger->keys);
    return ok;
}

/* After a restore the file comes from an administrator, and may have been reformatted by email. */
static bool adopt_checkpoint(struct ledger_store *ledger, const char *path, const struct buf *file,
                             struct error *err)
{
    struct error unused;
    char *note = checkpoint_recover(file, &unused);
    bool is_ours = note && ledger_head_from_note(&ledger->head, note, ledger->keys.ring);
    free(note);
    if (is_ours || !ledger->signer.key)
        return true;
    if (ledger->restorer)
        return FAIL(err,
                    "%s is damaged or signed by another key; copy it and " FOLDER_KEY
                    " again, or remove it",
                    path);
    log_warning("%s is damaged or signed by another key, so it is not used", path);
    return true;
}

static bool load_checkpoint(struct ledger_store *ledger, struct error *err)
{
    struct buf note = {0};
    bool ok = checkpoint_file_open(&ledger->checkpoint_file, ledger->folder->path, &note, err) &&
              (note.len == 0 || adopt_checkpoint(ledger, ledger->checkpoint_file.path, &note, err));
    buf_free(&note);
    return ok;
}

/* Whether the server lacks a resource, has reached a limit, or has a fault of its own. */
static bool is_out_of_order(const struct db *db)
{
    return text_starts(db->sqlstate, "53") || text_starts(db->sqlstate, "54") ||
           text_starts(db->sqlstate, "58") || db_is_down(db);
}

static bool check_database(struct ledger_store *ledger, struct error *err)
{
    if (ledger_store_append(ledger, NULL, 0, INT64_MAX, err) == WRITE_STORED)
        return true;
    if (ledger->folder->mode != FOLDER_SERVE || ledger->restorer || !ledger->head.note ||
        !is_out_of_order(ledger->db))
        return false;
    log_warning("starting all the same: %s", err->text);
    return true;
}

struct ledger_store *ledger_store_open_restored(const struct data_folder *folder, const char *actor,
                                                struct error *err)
{
    struct ledger_store *ledger = mem_alloc(sizeof *ledger);
    ledger->folder = folder;
    ledger->db = db_new(folder->conninfo);
    ledger->signer = (struct record_signer){folder->agency_id, folder->element_id, NULL};
    ledger->restorer = actor;
    pthread_mutex_init(&ledger->lock, NULL);
    bool ok = load_key(ledger, err) && load_checkpoint(ledger, err) && check_database(ledger, err);
    ledger->restorer = NULL;
    if (ok && folder->mode == FOLDER_SERVE && !actor)
        connect_failure_hide_details();
    if (ok)
        return ledger;
    ledger_store_close(ledger);
    return NULL;
}

struct ledger_store *ledger_store_open(const struct data_folder *folder, struct error *err)
{
    return ledger_store_open_restored(folder, NULL, err);
}

void ledger_store_close(struct ledger_store *ledger)
{
    if (!ledger)
        return;
    checkpoint_file_close(&ledger->checkpoint_file);
    pthread_mutex_destroy(&ledger->lock);
    ledger_head_free(&ledger->head);
    key_files_close(&ledger->keys);
    db_free(ledger->db);
    free(ledger);
}

const struct record_signer *ledger_store_signer(const struct ledger_store *ledger)
{
    return &ledger->signer;
}

const struct keyring *ledger_store_keys(const struct ledger_store *ledger)
{
    return ledger->keys.ring;
}

char *ledger_store_checkpoint(struct ledger_store *ledger)
{
    pthread_mutex_lock(&ledger->lock);
    char *note = mem_check(mem_copy(ledger->head.note));
    pthread_mutex_unlock(&ledger->lock);
    checkpoint_file_sync(&ledger->checkpoint_file);
    return note;
}

struct ledger_store_state ledger_store_state(struct ledger_store *ledger)
{
    pthread_mutex_lock(&ledger->lock);
    const struct ledger_head *head = &ledger->head;
    struct ledger_store_state state = {ledger_head_next_seq(head) - 1,
                                       head->first_seq > 1 ? head->first_seq : 0};
    pthread_mutex_unlock(&ledger->lock);
    return state;
}
