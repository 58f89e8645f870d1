#include "api/timeline_routes.h"

#include <string.h>

#include "api/event_json.h"
#include "api/params.h"
#include "render/message_dedup.h"
#include "render/summary.h"
#include "util/text.h"

enum {
    BLOCK_BYTES = 32 << 10,
    TALKS_MAX = 64 /* calls whose texts are watched for copies at once */
};

/* The texts of one call. The same words in another call are no copy of them. */
struct talk {
    struct telling *telling;
    char *call_id;
    struct message_dedup *copies;
};

struct telling {
    struct http_request *request;
    struct timeline_terms terms;
    bool has_begun, is_lost;
    struct buf block;
    struct talk talks[TALKS_MAX];
    size_t talks_begun;
};

static void flush(struct telling *telling)
{
    telling->is_lost =
        !http_stream_write(telling->request, telling->block.data, telling->block.len);
    buf_truncate(&telling->block, 0);
}

static void tell(struct telling *telling, const char *name, json_t *json)
{
    event_json_write(mem_check(json_pack("{so}", name, json)), &telling->block);
    if (telling->block.len >= BLOCK_BYTES)
        flush(telling);
}

static void put(json_t *object, const char *name, const char *text)
{
    if (text)
        json_object_set_new_nocheck(object, name, event_json_text(text));
}

static void tell_line(void *arg, const struct line *line)
{
    const struct talk *talk = arg;
    struct strlist log_ids = {0};
    json_t *array = mem_check(json_array());
    json_t *json = mem_check(json_pack("{so}", "logIds", array));
    strlist_add_words(&log_ids, buf_text(&line->log_ids));
    for (size_t i = 0; i < log_ids.count; i++)
        json_array_append_new(array, event_json_text(log_ids.items[i]));
    strlist_free(&log_ids);
    put(json, "time", timestamp_format(line->time.instant, 0).text);
    put(json, "words", line->words);
    put(json, "speaker", line->speaker);
    put(json, "agent", line->agent);
    put(json, "direction", event_direction_name(line->direction));
    put(json, "callId", *talk->call_id ? talk->call_id : NULL);
    tell(talk->telling, "line", json);
}

static void end_talk(struct talk *talk)
{
    if (talk->copies)
        message_dedup_end(talk->copies);
    free(talk->call_id);
    *talk = (struct talk){0};
}

static struct talk *find_talk(struct telling *telling, const char *call_id)
{
    for (size_t i = 0; i < TALKS_MAX; i++)
        if (text_same(telling->talks[i].call_id, call_id))
            return &telling->talks[i];
    struct talk *talk = &telling->talks[telling->talks_begun++ % TALKS_MAX];
    end_talk(talk);
    *talk = (struct talk){telling, mem_copy(call_id), message_dedup_begin(tell_line, talk)};
    return talk;
}

static json_t *describe_recording(const struct recording *recording)
{
    json_t *json = mem_check(json_object());
    put(json, "name", recording->name.text);
    put(json, "start", timestamp_format(recording->start, 0).text);
    put(json, "speaker", recording->speaker);
    put(json, "label", recording->label);
    return json;
}

static void describe_briefly(const struct entry *entry, json_t *json)
{
    const struct event *event = &entry->event;
    char *sentence = summary_of(entry);
    put(json, "type", event->type);
    put(json, "source", record_source_name(record_source(&entry->record)));
    put(json, "sentence", sentence);
    put(json, "agencyId", event->agency_id);
    put(json, "elementId", event->element_id);
    put(json, "callId", event->call_id);
    put(json, "incidentId", event->incident_id);
    put(json, "otherIncidentId", event->other_incident_id);
    put(json, "address", event->addresses.count ? event->addresses.items[0] : NULL);
    if (event->added_agencies.count)
        json_object_set_new(json, "addedAgencies", event_json_strings(&event->added_agencies));
    if (event->shapes.count)
        json_object_set_new(json, "locations", event_json_shapes(&event->shapes));
    if (event_is_playable(event))
        json_object_set_new(json, "recording", describe_recording(event->recording));
    if (event->notes.count)
        json_object_set_new(json, "noteCount", json_integer((json_int_t)event->notes.count));
    free(sentence);
}

static bool tell_item(void *arg, const struct timeline_item *item)
{
    struct telling *telling = arg;
    const struct entry *entry = item->entry;
    json_t *json = mem_check(json_pack("{sI}", "number", (json_int_t)item->seq));
    put(json, "logId", item->log_id);
    put(json, "time", timestamp_format(entry ? entry->event.time.instant : item->time, 0).text);
    put(json, "error", item->fault);
    if (entry)
        describe_briefly(entry, json);
    tell(telling, "event", json);
    if (entry && entry->event.utterance_count && !record_is_own(&entry->record)) {
        const char *call_id = entry->event.call_id;
        message_dedup_add(find_talk(telling, call_id ? call_id : "")->copies, entry);
    }
    return !telling->is_lost;
}

static void tell_head(void *arg, const struct timeline_head *head)
{
    struct telling *telling = arg;
    http_stream_begin(telling->request, "application/x-ndjson");
    telling->has_begun = true;
    tell(telling, "head",
         json_pack("{so sb}", "id", event_json_text(head->name), "hasExpired", head->has_expired));
}

static void telling_free(struct telling *telling)
{
    buf_free(&telling->block);
    free(telling->terms.id);
    free(telling);
}

static void answer(void *arg, struct db *db)
{
    struct telling *telling = arg;
    struct viewer viewer = http_viewer(telling->request, "/api/timeline");
    struct timeline_visitor visitor = {tell_head, tell_item, telling};
    struct error err;
    enum query_result result = timeline_read(db, &viewer, &telling->terms, &visitor, &err);
    if (telling->has_begun) {
        for (size_t i = 0; i < TALKS_MAX; i++)
            end_talk(&telling->talks[i]);
        tell(telling, "end",
             json_pack("{so}", "error", event_json_text(result == QUERY_DONE ? NULL : err.text)));
        flush(telling);
        http_stream_end(telling->request);
    } else {
        unsigned status = result == QUERY_UNKNOWN_ID ? 404 : result == QUERY_EXPIRED ? 410 : 503;
        http_reply_error(telling->request, status, err.text);
    }
    telling_free(telling);
}

static void on_timeline(void *api, struct http_request *request)
{
    struct telling *telling = mem_alloc(sizeof *telling);
    struct error err;
    telling->request = request;
    bool is_sound = api_params_timeline(request, &telling->terms, &err);
    if (is_sound && pool_submit(((struct api *)api)->pool, answer, telling, &err))
        return;
    http_reply_error(request, is_sound ? 503 : 400, err.text);
    telling_free(telling);
}

void timeline_routes_add(struct api *api, struct http *http)
{
    static const struct http_route route = {"GET", "/api/timeline", FOR_READ, on_timeline, NULL};
    http_add_routes(http, &route, 1, api);
}
