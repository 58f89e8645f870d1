#include "store/retention/hold_commands.h"

#include <string.h>

#include "config/settings.h"
#include "store/migrate.h"
#include "store/record_load.h"
#include "util/text.h"

enum {
    REASON_MAX_BYTES = 4096
};

#define IN_FORCE "holds_before(9223372036854775807)"

static bool take_target_status(void *arg, const PGresult *row)
{
    struct hold_change *change = arg;
    change->is_unknown = !row_bool(row, 0);
    change->is_late = row_bool(row, 1);
    return true;
}

static bool query_target(struct hold_change *change, struct db *db, const char *sql)
{
    struct params params = {0};
    params_key(&params, &change->target);
    if (change->target_id)
        params_text(&params, change->target_id);
    return db_query(db, sql, &params, take_target_status, change);
}

/* A hold on a mistyped id would protect nothing, and nobody would know. */
static bool has_records(void *arg, struct db *db, const char *checkpoint)
{
    static const char call_sql[] =
        "SELECT EXISTS (SELECT FROM event WHERE call_key = $1),"
        " EXISTS (SELECT FROM expiries_of(true, $2))";
    static const char incident_sql[] =
        "SELECT EXISTS (SELECT FROM event WHERE incident_key = $1)"
        " OR EXISTS (SELECT FROM merge WHERE incident_key = $1),"
        " EXISTS (SELECT FROM expiries_of(false, $2))";
    struct hold_change *change = arg;
    struct error why;
    (void)checkpoint;
    if (!query_target(change, db, change->is_call ? call_sql : incident_sql))
        return false;
    error_set(&why, change->is_late ? "all the records of this %s have expired" : "no such %s",
              change->is_call ? "call" : "incident");
    return !change->is_unknown || db_reject(db, why.text);
}

static bool is_in_force(void *arg, struct db *db, const char *checkpoint)
{
    static const char sql[] = "SELECT EXISTS (SELECT FROM " IN_FORCE
                              " WHERE seq = (SELECT seq FROM leaf WHERE id = $1)), false";
    struct hold_change *change = arg;
    (void)checkpoint;
    return query_target(change, db, sql) &&
           (!change->is_unknown || db_reject(db, "no such hold is in force"));
}

static bool check_reason(const char *reason, struct error *err)
{
    if (text_is_blank(reason))
        return FAIL(err, "a hold needs a reason");
    if (strlen(reason) > REASON_MAX_BYTES)
        return FAIL(err, "the reason is longer than the limit of %d bytes", REASON_MAX_BYTES);
    return text_fits_xml(reason, strlen(reason)) ||
           FAIL(err, "the reason has a control character, or is not UTF-8");
}

bool hold_commands_place(const struct record_signer *signer, const struct hold *hold,
                         struct hold_change *out, struct error *err)
{
    *out = (struct hold_change){.condition = {has_records, out}, .is_call = hold->is_call};
    if (!check_reason(hold->reason, err))
        return false;
    if (text_is_blank(hold->id) || !text_fits_xml(hold->id, strlen(hold->id)))
        return FAIL(err, "that is no %s id", hold->is_call ? "call" : "incident");
    char *id = text_trim(mem_copy(hold->id));
    id_unwrap(id);
    hold_write(signer, &(struct hold){hold->is_call, id, hold->reason, hold->actor}, &out->group);
    out->log_id = mem_copy(out->group.entries->record.log_id);
    out->target = id_key_of(id);
    out->target_id = id;
    return true;
}

bool hold_commands_lift(const struct record_signer *signer, const char *hold_id, const char *reason,
                        const char *actor, struct hold_change *out, struct error *err)
{
    const char *logger;
    *out = (struct hold_change){.condition = {is_in_force, out}};
    if (!id_parse_log(hold_id, &out->target, &logger) || !settings_is_domain(logger))
        return FAIL(err, "a hold is named by its log id, not \"%.80s\"", hold_id);
    if (!text_is_blank(reason) && !check_reason(reason, err))
        return false;
    hold_write_lift(signer, hold_id, text_is_blank(reason) ? NULL : reason, actor, &out->group);
    out->log_id = mem_copy(out->group.entries->record.log_id);
    return true;
}

void hold_commands_change_free(struct hold_change *change)
{
    group_free(&change->group);
    free(change->log_id);
    free(change->target_id);
}

struct hold_listing {
    hold_commands_sink *sink;
    void *arg;
    enum query_result result;
    struct error *err;
};

static bool take_hold(void *arg, const PGresult *row)
{
    struct hold_listing *listing = arg;
    struct entry entry;
    struct hold hold;
    if (record_load_entry(row, &entry, listing->err) &&
        (hold_read(&entry, &hold) || FAIL(listing->err, "%s is no hold", entry.record.log_id)))
        listing->sink(listing->arg, &entry.record, &hold);
    else
        listing->result = QUERY_DAMAGED;
    entry_free(&entry);
    return true;
}

enum query_result hold_commands_list(struct db *db, hold_commands_sink *sink, void *arg,
                                     struct error *err)
{
    static const char sql[] =
        "SELECT record.* FROM " IN_FORCE " AS hold LEFT JOIN LATERAL (SELECT " RECORD_COLUMNS
        " FROM leaf LEFT JOIN content USING (seq) WHERE leaf.seq = hold.seq OFFSET 0) AS record"
        " ON true ORDER BY hold.seq";
    struct hold_listing listing = {sink, arg, QUERY_DONE, err};
    if (db_connect(db) && db_query(db, sql, NULL, take_hold, &listing))
        return listing.result;
    *err = db->cause;
    return QUERY_UNAVAILABLE;
}

bool hold_commands_list_at(const char *conninfo, hold_commands_sink *sink, void *arg,
                           struct error *err)
{
    struct db *db = db_new(conninfo);
    db->is_read_only = true;
    bool ok = ((db_connect(db) && migrate_check_readable(db)) || FAIL(err, "%s", db->cause.text)) &&
              hold_commands_list(db, sink, arg, err) == QUERY_DONE;
    db_free(db);
    return ok;
}
