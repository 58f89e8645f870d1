#include "store/query/recordings.h"

#include <stdio.h>
#include <string.h>

#include "event/recording_info.h"
#include "store/db.h"

#define RECORDINGS_SQL                                                                             \
    "SELECT name, kind, start_seq, end_seq, sha256, rival_seq,"                                    \
    " (SELECT logger FROM leaf WHERE seq = start_seq), sender,"                                    \
    " (SELECT log_id(id, logger) FROM leaf WHERE seq = coalesce(end_seq, start_seq))"              \
    " FROM counted_recording"

static bool take_events(void *arg, const PGresult *row)
{
    struct recording_events *events = arg;
    struct id_key key = {0};
    size_t len;
    const void *name = row_bytes(row, 0, &len);
    if (len == sizeof key.bytes)
        memcpy(key.bytes, name, len);
    *events = (struct recording_events){.name = recording_name_of_key(key),
                                        .kind = media_kind_named(row_text(row, 1)),
                                        .start_seq = row_int(row, 2),
                                        .end_seq = row_int(row, 3),
                                        .rival_seq = row_int(row, 5)};
    events->has_digest = row_text(row, 4) && hash_from_hex(row_text(row, 4), &events->sha256);
    snprintf(events->node, sizeof events->node, "%s", row_text(row, 6) ? row_text(row, 6) : "");
    return true;
}

bool recordings_find(struct db *db, const struct media_name *name, struct recording_events *out,
                     struct error *err)
{
    struct params params = {0};
    struct id_key key = recording_key(name);
    *out = (struct recording_events){.name = *name};
    if (!db_connect(db))
        return FAIL(err, "%s", db->cause.text);
    params_key(&params, &key);
    return db_query(db, RECORDINGS_SQL " WHERE name = $1", &params, take_events, out) ||
           FAIL(err, "%s", db->cause.text);
}

struct recording_visit {
    recording_events_sink *sink;
    void *arg;
};

static bool pass_events(void *arg, const PGresult *row)
{
    const struct recording_visit *visit = arg;
    struct recording_events events;
    const char *log_id = row_text(row, 8);
    return take_events(&events, row) &&
           visit->sink(visit->arg, &events, row_text(row, 7), log_id ? log_id : "no log id");
}

bool recordings_each(struct db *db, recording_events_sink *sink, void *arg)
{
    return db_query(db, RECORDINGS_SQL " ORDER BY start_seq", NULL, pass_events,
                    &(struct recording_visit){sink, arg});
}
