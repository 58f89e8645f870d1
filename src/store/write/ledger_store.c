#include "store/write/ledger_store.h"

#include <pthread.h>
#include <string.h>
#include <unistd.h>

#include "store/migrate.h"
#include "store/tables/rows.h"
#include "store/write/batch.h"
#include "store/write/checkpoint_file.h"
#include "store/write/key_files.h"
#include "store/write/ledger_head.h"
#include "util/log.h"

enum {
    ATTEMPTS = 3
};

struct ledger_store {
    const struct data_folder *folder;
    struct db *db;
    struct key_files keys;
    struct record_signer author;
    const struct key *successor; /* while its rotation is being committed, which it signs */
    const char *restorer;        /* until the break that a restore needs is committed */
    struct checkpoint_file saved;
    bool records_fail; /* the last try to insert some did */

    pthread_mutex_t lock;    /* other threads read the head under it */
    struct ledger_head head; /* the newest that we know to be committed */
    bool is_sure;            /* and, as far as we know, the database's */
};

/* One try at a commit. */
struct attempt {
    const struct write_condition *condition; /* or NULL */
    struct batch *given;
    const struct entry **entries; /* those to insert */
    size_t count;
    struct group own; /* the record of a break */
    struct ledger_head head;
};

static bool make_key(struct ledger_store *ledger)
{
    struct error err;
    bool ok = key_files_make(&ledger->keys, &err) || db_fail(ledger->db, "%s", err.text);
    ledger->author.key = key_files_signer(&ledger->keys);
    return ok;
}

static bool follow_rotation(struct ledger_store *ledger, const char *note)
{
    if (!key_files_follow(&ledger->keys, note))
        return false;
    ledger->author.key = key_files_signer(&ledger->keys);
    return true;
}

static void describe_break(struct ledger_store *ledger, const struct ledger_head_check *survey,
                           struct attempt *attempt)
{
    struct buf details = {0};
    builder_add_detail(&details, "KnownCheckpoint", ledger->head.note);
    builder_add_detail(&details, "FoundCheckpoint", survey->stored_note);
    char *reason = mem_format("The ledger begins a new epoch, because %s.", survey->fault.text);
    builder_add_detail(&details, "Fault", survey->fault.text);
    control_write(&ledger->author, CONTROL_BREAK, reason, &details, &attempt->own);
    *MEM_PUSH(attempt->entries, attempt->count) = &attempt->own.entries[0];
    log_line(ledger->restorer ? "warning" : "error", "%s", reason);
    free(reason);
}

static bool begin_epoch(struct ledger_store *ledger, const struct ledger_head_check *survey,
                        struct attempt *attempt)
{
    struct ledger_head *head = &attempt->head;
    struct params values = {0};
    head->first_seq = survey->free_seq;
    checkpoint_new_origin(&head->checkpoint, ledger->author.agency_id, head->first_seq);
    ledger_head_sign(head, ledger->author.key);
    if (survey->verdict != HEAD_NONE)
        describe_break(ledger, survey, attempt);
    params_int(&values, head->first_seq);
    params_text(&values, head->note);
    return db_query(ledger->db, "INSERT INTO epoch (first_seq, checkpoint) VALUES ($1, $2)",
                    &values, NULL, NULL);
}

static bool choose_head(struct ledger_store *ledger, struct ledger_head_check *survey,
                        struct attempt *attempt)
{
    const char *folder = ledger->folder->path;
    if (!ledger->author.key && survey->verdict != HEAD_NONE)
        return db_fail(ledger->db,
                       "the database holds a ledger, but there is no signing key in %s; copy "
                       "its " FOLDER_KEY " there from the first node or from a backup",
                       folder);
    if (survey->verdict == HEAD_FOREIGN && !key_files_check_current(&ledger->keys, ledger->db))
        return false;
    /* With nothing to show that this key ever signed here, a wrong key is likelier than a break. */
    if (survey->verdict == HEAD_FOREIGN && !ledger->head.note)
        return db_fail(ledger->db,
                       "%s/" FOLDER_KEY
                       " is not the key that signed this ledger; copy the "
                       "right one there from the first node or from a backup",
                       folder);
    /* It may be the wrong database, and a rotation there would destroy the real log's key. */
    if (survey->verdict != HEAD_VALID && survey->verdict != HEAD_NONE &&
        ledger->folder->use != FOLDER_SERVE)
        return db_fail(ledger->db,
                       "%s; if it is the right database, let the service or `i3logger restored` "
                       "record the break first",
                       survey->fault.text);
    if (survey->verdict == HEAD_VALID && ledger->restorer) {
        survey->verdict = HEAD_BROKEN;
        error_set(&survey->fault, "%s restored it from a backup, which may lack later records",
                  ledger->restorer);
    }
    if (survey->verdict != HEAD_VALID)
        return (ledger->author.key || make_key(ledger)) && begin_epoch(ledger, survey, attempt);
    attempt->head = survey->head;
    survey->head = (struct ledger_head){0};
    return true;
}

static bool take_new_entry(void *arg, const PGresult *row)
{
    struct attempt *attempt = arg;
    *MEM_PUSH(attempt->entries, attempt->count) = attempt->given->entries[row_int(row, 0) - 1];
    return true;
}

static bool choose_new_entries(struct db *db, struct attempt *attempt)
{
    static const char sql[] =
        "SELECT min(place) FROM unnest($1) WITH ORDINALITY AS given (id, place)"
        " WHERE (SELECT seq FROM leaf WHERE leaf.id = given.id) IS NULL GROUP BY id ORDER BY 1";
    struct params ids = {.is_table = true};
    size_t count = attempt->given->count;
    for (size_t i = 0; i < count; i++) {
        params_key(&ids, &attempt->given->entries[i]->record.unique);
        params_end_row(&ids);
    }
    return count == 0 || db_query(db, sql, &ids, take_new_entry, attempt);
}

static bool survey_head(struct ledger_store *ledger, struct ledger_head_check *survey)
{
    if (!ledger_head_check(ledger->db, ledger->keys.ring, &ledger->head, survey))
        return false;
    if (survey->verdict != HEAD_FOREIGN || !survey->stored_note ||
        !follow_rotation(ledger, survey->stored_note))
        return true;
    ledger_head_check_free(survey);
    return ledger_head_check(ledger->db, ledger->keys.ring, &ledger->head, survey);
}

/* A group that an unanswered commit has stored met its condition then. */
static bool meet_condition(struct db *db, const struct attempt *attempt)
{
    const struct write_condition *condition = attempt->condition;
    return !condition || attempt->count == attempt->own.count ||
           condition->check(condition->arg, db, attempt->head.note);
}

/* For when another node may have written, or a commit of ours went unanswered. */
static bool plan_locked(struct ledger_store *ledger, struct attempt *attempt)
{
    struct ledger_head_check survey = {0};
    bool ok = db_script(ledger->db, "BEGIN; SELECT lock_head()") && survey_head(ledger, &survey) &&
              choose_head(ledger, &survey, attempt) && batch_resolve(attempt->given, ledger->db) &&
              choose_new_entries(ledger->db, attempt) && meet_condition(ledger->db, attempt);
    ledger_head_check_free(&survey);
    return ok;
}

/* States change only as the head moves, so the commit's check of the head covers them too. */
static bool plan_optimistic(struct ledger_store *ledger, struct attempt *attempt)
{
    if (!batch_resolve(attempt->given, ledger->db))
        return false;
    attempt->head = ledger->head;
    attempt->head.note = mem_copy(ledger->head.note);
    for (size_t i = 0; i < attempt->given->count; i++)
        *MEM_PUSH(attempt->entries, attempt->count) = attempt->given->entries[i];
    db_queue(ledger->db, "BEGIN", NULL);
    return true;
}

/*
 * The head is written even when there is nothing to insert. That tests whether the database can
 * write, and makes sure that an earlier, unanswered commit has reached the standby.
 */
static bool commit(struct ledger_store *ledger, struct attempt *attempt)
{
    struct ledger_head *head = &attempt->head;
    struct rows rows;
    struct params notes = {0};
    rows_init(&rows);
    for (size_t i = 0; i < attempt->count; i++) {
        int64_t seq = head->first_seq + (int64_t)head->tree.size;
        rows_add_sealed(&rows, seq, &attempt->entries[i]->record, &head->tree);
        rows_add_derived(&rows, seq, attempt->entries[i]);
    }
    params_text(&notes, head->note);
    if (attempt->count)
        ledger_head_sign(head, ledger->successor ? ledger->successor : ledger->author.key);
    params_text(&notes, head->note);
    db_queue(ledger->db, "SELECT advance_head($1, $2)", &notes);
    rows_queue(&rows, ledger->db);
    db_queue(ledger->db, "COMMIT", NULL);
    return db_flush(ledger->db);
}

static void adopt_head(struct ledger_store *ledger, struct ledger_head *head)
{
    const char *old = ledger->saved.is_current ? ledger->head.note : NULL;
    /* The file has one writer: another command leaves it to the service. */
    if (ledger->folder->use == FOLDER_SERVE && (!old || strcmp(old, head->note) != 0))
        checkpoint_file_write(&ledger->saved, head->note);
    pthread_mutex_lock(&ledger->lock);
    ledger_head_free(&ledger->head);
    ledger->head = *head;
    pthread_mutex_unlock(&ledger->lock);
    *head = (struct ledger_head){0};
}

/* Each new connection may lead to another server, or to one that was restored or upgraded. */
static bool reach(struct ledger_store *ledger)
{
    if (db_is_connected(ledger->db))
        return true;
    ledger->is_sure = false;
    return db_connect(ledger->db) && migrate(ledger->db) &&
           db_script(ledger->db, "SET plan_cache_mode = force_generic_plan");
}

static bool try_once(struct ledger_store *ledger, struct batch *cargo,
                     const struct write_condition *condition, bool *may_be_stored)
{
    bool has_records = cargo->count || cargo->group_count;
    /* On a full disk the head can still be written, so that alone would not prove health. */
    if (!has_records && ledger->records_fail && !rows_try(ledger->db))
        return false;
    struct attempt attempt = {.condition = condition, .given = cargo};
    bool ok = ledger->is_sure && !condition ? plan_optimistic(ledger, &attempt)
                                            : plan_locked(ledger, &attempt);
    if (ok) {
        ok = commit(ledger, &attempt);
        *may_be_stored |= !ok && ledger->db->may_have_run && has_records;
    }
    if (ok)
        adopt_head(ledger, &attempt.head);
    else
        db_roll_back(ledger->db);
    ledger->is_sure = ok;
    ledger->records_fail = !ok && has_records && ledger->db->failure == DB_UNAVAILABLE;
    ledger_head_free(&attempt.head);
    group_free(&attempt.own);
    free(attempt.entries);
    return ok;
}

enum write_result ledger_store_append_batch(struct ledger_store *ledger, struct batch *cargo,
                                            const struct write_condition *condition,
                                            int64_t deadline, struct error *err)
{
    struct db *db = ledger->db;
    bool may_be_stored = false;
    db->deadline = deadline;
    for (int attempt = 1;; attempt++) {
        bool reached = reach(ledger);
        if (reached && try_once(ledger, cargo, condition, &may_be_stored))
            return WRITE_STORED;
        *err = db->cause;
        if (reached && db->failure == DB_BAD_DATA)
            return WRITE_REJECTED;
        /* An unanswered commit is worth all the time there is: the sender would log it again. */
        if (timestamp_monotonic() >= deadline ||
            (!may_be_stored && (!reached || attempt >= ATTEMPTS)))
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
    struct batch cargo = {0};
    for (size_t i = 0; i < count; i++)
        *MEM_PUSH(cargo.entries, cargo.count) = entries[i];
    enum write_result result = ledger_store_append_batch(ledger, &cargo, condition, deadline, err);
    batch_free(&cargo);
    return result;
}

enum write_result ledger_store_append(struct ledger_store *ledger,
                                      const struct entry *const *entries, size_t count,
                                      int64_t deadline, struct error *err)
{
    return ledger_store_append_if(ledger, entries, count, NULL, deadline, err);
}

struct change_of_key {
    const struct record_signer *author;
    const struct key *from, *to;
    const struct record *record;
    const struct rotation_hook *handover;
};

static bool hand_over(void *arg, struct db *db, const char *checkpoint)
{
    const struct change_of_key *change = arg;
    (void)checkpoint;
    if (change->author->key != change->from)
        return db_reject(db, "another command has just rotated the key");
    return change->handover->sign(change->handover->arg, db, change->to, change->record);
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
                             const struct rotation_hook *handover, int64_t deadline,
                             struct error *err)
{
    struct keyring next;
    struct group group = {0};
    if (!key_files_prepare(&ledger->keys, &next, err))
        return false;
    key_rotation_write(&ledger->author, next.keys[0], actor, &group);
    const struct entry *entry = group.entries;
    struct change_of_key change = {&ledger->author, ledger->author.key, next.keys[0],
                                   &entry->record, handover};
    struct write_condition condition = {hand_over, &change};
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
    ledger->author.key = key_files_signer(&ledger->keys);
    return ok;
}

/* After a restore an administrator has put it there, and may have come by it through mail. */
static bool take_checkpoint(struct ledger_store *ledger, const char *path, const struct buf *file,
                            struct error *err)
{
    struct error unused;
    char *note = checkpoint_recover(file, &unused);
    bool is_ours = note && ledger_head_from_note(&ledger->head, note, ledger->keys.ring);
    free(note);
    if (is_ours || !ledger->author.key)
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
    bool ok = checkpoint_file_open(&ledger->saved, ledger->folder->path, &note, err) &&
              (note.len == 0 || take_checkpoint(ledger, ledger->saved.path, &note, err));
    buf_free(&note);
    return ok;
}

static bool check_database(struct ledger_store *ledger, struct error *err)
{
    if (ledger_store_append(ledger, NULL, 0, INT64_MAX, err) == WRITE_STORED)
        return true;
    if (ledger->folder->use != FOLDER_SERVE || ledger->restorer || !ledger->head.note ||
        !db_is_down(ledger->db))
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
    ledger->author = (struct record_signer){folder->agency_id, folder->element_id, NULL};
    ledger->restorer = actor;
    pthread_mutex_init(&ledger->lock, NULL);
    bool ok = load_key(ledger, err) && load_checkpoint(ledger, err) && check_database(ledger, err);
    ledger->restorer = NULL;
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
    checkpoint_file_close(&ledger->saved);
    pthread_mutex_destroy(&ledger->lock);
    ledger_head_free(&ledger->head);
    key_files_close(&ledger->keys);
    db_free(ledger->db);
    free(ledger);
}

const struct record_signer *ledger_store_signer(const struct ledger_store *ledger)
{
    return &ledger->author;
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
    checkpoint_file_sync(&ledger->saved);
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
