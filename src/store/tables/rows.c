#include "store/tables/rows.h"

#include <string.h>

#include "event/access_record.h"
#include "event/builder.h"
#include "event/keywords/keywords.h"
#include "event/recording_info.h"
#include "ledger/control/expiry.h"
#include "ledger/control/hold.h"
#include "util/text.h"

enum {
    TRIAL_BYTES = 64 << 10
};

/* In FROM, unnest() would first copy each array to a store of its own. */
#define CELLS_2 "SELECT unnest($1), unnest($2)"
#define CELLS_3 CELLS_2 ", unnest($3)"
#define CELLS_4 CELLS_3 ", unnest($4)"
#define CELLS_5 CELLS_4 ", unnest($5)"
#define CELLS_6 CELLS_5 ", unnest($6)"
#define CELLS_7 CELLS_6 ", unnest($7)"
#define CELLS_8 CELLS_7 ", unnest($8)"
#define CELLS_9 CELLS_8 ", unnest($9)"

#define TABLE(name, columns, source)                                                               \
    {                                                                                              \
        name, columns, source, "INSERT INTO " name " (" columns ") " source                        \
    }

const struct table_sql rows_tables[TABLE_COUNT] = {
    [TABLE_LEAF] =
        TABLE("leaf", "seq, id, logger, arrived, context, content_hash, hashes", CELLS_7),
    [TABLE_CONTENT] = TABLE("content", "seq, bytes", CELLS_2),
    [TABLE_EVENT] =
        TABLE("event",
              "seq, time, call_key, incident_key, has_words, type, call_id, incident_id, agency_id",
              CELLS_9),
    [TABLE_MERGE] = TABLE("merge", "seq, time, incident_key, other_key, joins", CELLS_5),
    [TABLE_ADDED_AGENCY] = TABLE("added_agency", "seq, place, agency_id", CELLS_3),
    [TABLE_LOCATION] = TABLE("location", "seq, reach, bounds, core",
                             "SELECT seq, reach, bounds, ST_GeogFromWKB(core)"
                             " FROM (" CELLS_4 ") AS given (seq, reach, bounds, core)"),
    [TABLE_ALARM] = TABLE("alarm", "seq, alarm_id, fact", CELLS_3),
    [TABLE_READING] = TABLE("reading", "seq, call_key, incident_key, operator_key, period",
                            "SELECT seq, call, incident, operator, CASE WHEN is_trail THEN "
                            "tstzrange(first, last, '[]') END"
                            " FROM (" CELLS_7 ")"
                            " AS given (seq, call, incident, operator, is_trail, first, last)"),
    [TABLE_CONTROL] = TABLE("control", "seq, act, target", CELLS_3),
    [TABLE_EXPIRED_RANGE] = TABLE("expired_range", "seq, numbers",
                                  "SELECT seq, int8range(first, last, '[]')"
                                  " FROM (" CELLS_3 ") AS given (seq, first, last)"),
    [TABLE_EXPIRED_KEY] = TABLE("expired_key", "seq, is_call, key", CELLS_3),
    [TABLE_EXPIRED_RECORDING] = TABLE("expired_recording", "seq, name", CELLS_2),
    [TABLE_RECORDING] = TABLE("recording", "seq, name, is_end, kind, sender, sha256", CELLS_6),
    [TABLE_STATE] = TABLE("state", "seq, key, value", CELLS_3),
    [TABLE_LINK] =
        TABLE("link", "seq, time, connection, operator_key, fact, operator, listener", CELLS_7),
    [TABLE_SEARCH] = TABLE("search", "seq, time, is_cut, keywords",
                           "SELECT seq, time, is_cut, array_to_tsvector(string_to_array("
                           "  replace(keywords, '@', search_day(time)), ' '))"
                           " FROM (" CELLS_4 ") AS given (seq, time, is_cut, keywords)"),
};

void rows_init(struct rows *rows)
{
    for (int table = 0; table < TABLE_COUNT; table++)
        rows->tables[table] = (struct params){.is_table = true};
}

void rows_free(struct rows *rows)
{
    for (int table = 0; table < TABLE_COUNT; table++)
        params_free(&rows->tables[table]);
}

static struct params *begin_row(struct rows *rows, enum table table, int64_t seq)
{
    params_int(&rows->tables[table], seq);
    return &rows->tables[table];
}

void rows_add_sealed(struct rows *rows, int64_t seq, const struct record *record,
                     struct merkle_tree *tree)
{
    struct id_key unique;
    const char *logger;
    if (!id_parse_log(record->log_id, &unique, &logger))
        abort();
    struct hash content_hash = encoding_sha256(buf_text(&record->bytes), record->bytes.len);
    struct buf hashes = {0};
    merkle_append(tree, merkle_hash_record(record->log_id, &content_hash, record->sealed_context),
                  0, &hashes);

    struct params *row = begin_row(rows, TABLE_LEAF, seq);
    params_key(row, &unique);
    params_text(row, logger);
    params_time(row, record->context.arrived);
    params_text(row, record->sealed_context);
    params_bytes(row, content_hash.bytes, HASH_BYTES);
    params_bytes(row, hashes.data, hashes.len);
    params_end_row(row);
    buf_free(&hashes);

    row = begin_row(rows, TABLE_CONTENT, seq);
    params_bytes(row, record->bytes.data, record->bytes.len);
    params_end_row(row);
}

static void add_event(struct rows *rows, int64_t seq, const struct event *event)
{
    struct params *row = begin_row(rows, TABLE_EVENT, seq);
    params_time(row, event->time.instant);
    params_key_of(row, event->call_id);
    params_key_of(row, event->incident_id);
    params_bool(row, event->utterance_count > 0);
    params_text(row, event->type);
    params_text(row, event->call_id);
    params_text(row, event->incident_id);
    params_text(row, event->agency_id);
    params_end_row(row);
}

static void add_merge(struct rows *rows, int64_t seq, const struct event *event)
{
    const char *sides[] = {event->incident_id, event->other_incident_id};
    if (!event_is_merge(event))
        return;
    for (int side = 0; side < 2; side++) {
        struct params *row = begin_row(rows, TABLE_MERGE, seq);
        params_time(row, event->time.instant);
        params_key_of(row, sides[side]);
        params_key_of(row, sides[!side]);
        params_bool(row, event->role == ROLE_MERGE);
        params_end_row(row);
    }
}

/* Only the logger's own records have details, so nothing that a client posts gets a row here. */
static void add_alarm(struct rows *rows, int64_t seq, const struct entry *entry)
{
    const char *answer = event_detail(&entry->event, "AlarmAnswer");
    const char *fact = answer ? answer : event_detail(&entry->event, "Alarm");
    const char *log_id = answer ? event_detail(&entry->event, "AlarmLogId") : entry->record.log_id;
    struct id_key alarm;
    const char *logger;
    if (!fact || !log_id || !id_parse_log(log_id, &alarm, &logger))
        return;
    struct params *row = begin_row(rows, TABLE_ALARM, seq);
    params_key(row, &alarm);
    params_text(row, fact);
    params_end_row(row);
}

static bool read_detail_time(const struct event *event, const char *name, struct timestamp *time)
{
    struct error unused;
    return event_detail(event, name) && timestamp_parse(event_detail(event, name), time, &unused);
}

static void add_read_row(struct rows *rows, int64_t seq, struct access_record reading)
{
    struct params *row = begin_row(rows, TABLE_READING, seq);
    params_key_of(row, reading.call_id);
    params_key_of(row, reading.incident_id);
    params_key_of(row, reading.operator_id);
    params_bool(row, reading.is_cfats_period);
    params_time(row, reading.start);
    params_time(row, reading.end);
    params_end_row(row);
}

/* Every record of a read has a row, and one more for each further call or incident. */
static void add_reading(struct rows *rows, int64_t seq, const struct event *event)
{
    struct timestamp start = {0};
    struct timestamp end = {0};
    if (!access_record_is(event))
        return;
    bool is_cfats_period = read_detail_time(event, "ReadStart", &start) &&
                           read_detail_time(event, "ReadEnd", &end) && start.instant <= end.instant;
    struct access_record first = {.call_id = event_detail(event, "ReadCallId"),
                                  .incident_id = event_detail(event, "ReadIncidentId"),
                                  .is_cfats_period = is_cfats_period,
                                  .operator_id = event_detail(event, "ReadOperator"),
                                  .start = start.instant,
                                  .end = end.instant};
    add_read_row(rows, seq, first);
    for (size_t i = 0; i < event->detail_count; i++) {
        const struct detail *detail = &event->details[i];
        if (detail->value != first.call_id && strcmp(detail->name, "ReadCallId") == 0)
            add_read_row(rows, seq, (struct access_record){.call_id = detail->value});
        else if (detail->value != first.incident_id && strcmp(detail->name, "ReadIncidentId") == 0)
            add_read_row(rows, seq, (struct access_record){.incident_id = detail->value});
    }
}

static void add_act(struct rows *rows, int64_t seq, const char *act, const struct id_key *target)
{
    struct params *row = begin_row(rows, TABLE_CONTROL, seq);
    params_text(row, act);
    params_key(row, target);
    params_end_row(row);
}

static void add_expired_keys(struct rows *rows, int64_t seq, bool is_call, const struct id_set *set)
{
    for (size_t i = 0; i < set->count; i++) {
        struct params *row = begin_row(rows, TABLE_EXPIRED_KEY, seq);
        params_bool(row, is_call);
        params_key(row, &set->keys[i]);
        params_end_row(row);
    }
}

static void add_expired_recordings(struct rows *rows, int64_t seq, const struct id_set *names)
{
    for (size_t i = 0; i < names->count; i++) {
        struct params *row = begin_row(rows, TABLE_EXPIRED_RECORDING, seq);
        params_key(row, &names->keys[i]);
        params_end_row(row);
    }
}

static void add_control(struct rows *rows, int64_t seq, const struct entry *entry)
{
    struct hold hold;
    struct expiry expiry;
    struct id_key target;
    if (control_is(entry, CONTROL_KEY)) {
        add_act(rows, seq, "key", NULL);
    } else if (hold_read(entry, &hold)) {
        target = id_key_of(hold.id);
        add_act(rows, seq, hold.is_call ? "hold-call" : "hold-incident", &target);
    } else if (hold_read_lift(entry, &target)) {
        add_act(rows, seq, "lift", &target);
    } else if (expiry_read(entry, &expiry)) {
        for (size_t i = 0; i < expiry.range_count; i++) {
            struct params *row = begin_row(rows, TABLE_EXPIRED_RANGE, seq);
            params_int(row, expiry.ranges[i].first);
            params_int(row, expiry.ranges[i].last);
            params_end_row(row);
        }
        add_expired_keys(rows, seq, true, &expiry.calls);
        add_expired_keys(rows, seq, false, &expiry.incidents);
        add_expired_recordings(rows, seq, &expiry.recordings);
        expiry_free(&expiry);
    }
}

static void add_recording(struct rows *rows, int64_t seq, const struct entry *entry)
{
    const struct recording *recording = entry->event.recording;
    if (!recording)
        return;
    struct id_key name = recording_key(&recording->name);
    struct buf hex = {0};
    if (recording->has_digest)
        encoding_hex(&hex, recording->sha256.bytes, HASH_BYTES);
    struct params *row = begin_row(rows, TABLE_RECORDING, seq);
    params_key(row, &name);
    params_bool(row, recording->is_end);
    params_text(row, media_kind_name(recording->kind));
    params_text(row, entry->record.context.sender);
    params_text(row, hex.data);
    params_end_row(row);
    buf_free(&hex);
}

static void add_states(struct rows *rows, int64_t seq, const struct event *event)
{
    for (size_t i = 0; i < event->detail_count; i++) {
        if (!builder_is_state(event, i))
            continue;
        struct params *row = begin_row(rows, TABLE_STATE, seq);
        params_key_of(row, event->details[i].value);
        params_text(row, event->details[i + 1].value);
        params_end_row(row);
    }
}

static const char *link_fact(const struct event *event)
{
    const char *message = event_detail(event, "Message");
    if (text_same(event->type, "EndCall") && event_detail(event, "Step"))
        return "end";
    if (!event_detail(event, "Operator") || !text_same(event->type, "CallSignalingMessage"))
        return NULL;
    if (event->direction == DIRECTION_OUTGOING)
        return text_same(message, "Open") ? "open" : NULL;
    return text_same(message, "Alive") ? "alive" : event_detail(event, "Alarm");
}

static void add_link(struct rows *rows, int64_t seq, const struct entry *entry)
{
    const struct event *event = &entry->event;
    if (strcmp(entry->record.context.sender, SENDER_CFATS) != 0)
        return;
    struct params *row = begin_row(rows, TABLE_LINK, seq);
    params_time(row, event->time.instant);
    params_key_of(row, event_detail(event, "Connection"));
    params_key_of(row, event_detail(event, "Operator"));
    const char *fact = link_fact(event);
    params_text(row, fact);
    params_text(row, text_same(fact, "open") ? event_detail(event, "Operator") : NULL);
    params_text(row, text_same(fact, "open") ? event_detail(event, "Listener") : NULL);
    params_end_row(row);
}

static void add_search(struct rows *rows, int64_t seq, const struct entry *entry)
{
    struct keywords keywords = entry->has_keywords ? entry->keywords : keywords_of(entry);
    struct buf text = {0};
    for (size_t i = 0; i < keywords.list.count; i++) {
        buf_puts(&text, i ? " @" : "@");
        buf_puts(&text, keywords.list.items[i]);
    }
    if (text.len || keywords.is_cut) {
        struct params *row = begin_row(rows, TABLE_SEARCH, seq);
        params_time(row, entry->event.time.instant);
        params_bool(row, keywords.is_cut);
        params_text(row, buf_text(&text));
        params_end_row(row);
    }
    buf_free(&text);
    if (!entry->has_keywords)
        strlist_free(&keywords.list);
}

void rows_add_derived(struct rows *rows, int64_t seq, const struct entry *entry)
{
    const struct event *event = &entry->event;
    add_event(rows, seq, event);
    add_merge(rows, seq, event);
    add_alarm(rows, seq, entry);
    add_reading(rows, seq, event);
    add_control(rows, seq, entry);
    add_recording(rows, seq, entry);
    add_states(rows, seq, event);
    add_link(rows, seq, entry);
    add_search(rows, seq, entry);
    for (size_t i = 0; i < event->added_agencies.count; i++) {
        struct params *row = begin_row(rows, TABLE_ADDED_AGENCY, seq);
        params_int(row, (int64_t)i + 1);
        params_text(row, event->added_agencies.items[i]);
        params_end_row(row);
    }
    for (size_t i = 0; i < event->shapes.count; i++) {
        struct params *row = begin_row(rows, TABLE_LOCATION, seq);
        params_shape(row, &event->shapes.items[i]);
        params_end_row(row);
    }
}

void rows_queue(struct rows *rows, struct db *db)
{
    for (int table = 0; table < TABLE_COUNT; table++)
        if (rows->tables[table].rows)
            db_queue(db, rows_tables[table].insert, &rows->tables[table]);
}

/* The content does not compress, so that a table has to grow. No record has the number 0. */
bool rows_try(struct db *db)
{
    struct entry entry = {.event.type = "trial"};
    struct context context = {.sender = SENDER_CONTROL, .format = FORMAT_XML};
    struct buf noise = {0};
    struct rows rows;
    while (noise.len < TRIAL_BYTES)
        buf_add(&noise, encoding_sha256(&noise.len, sizeof noise.len).bytes, HASH_BYTES);
    record_make(&entry.record, id_new(), "trial", &context, &noise);
    rows_init(&rows);
    rows_add_sealed(&rows, 0, &entry.record, &(struct merkle_tree){0});
    rows_add_derived(&rows, 0, &entry);
    record_free(&entry.record);
    db_queue(db, "BEGIN", NULL);
    rows_queue(&rows, db);
    bool ok = db_flush(db);
    db_roll_back(db);
    return ok && (db->conn || db_fail(db, "the database connection is lost"));
}

bool rows_delete_derived(struct db *db, const char *condition)
{
    struct buf sql = {0};
    for (int table = TABLE_FIRST_DERIVED; table < TABLE_COUNT; table++)
        buf_printf(&sql, "DELETE FROM %s AS derived WHERE %s;", rows_tables[table].name, condition);
    bool ok = db_script(db, sql.data);
    buf_free(&sql);
    return ok;
}
