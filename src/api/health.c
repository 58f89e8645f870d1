#include "api/health.h"

#include <inttypes.h>
#include <sys/statvfs.h>

#include "api/context.h"
#include "api/event_json.h"
#include "media/file.h"
#include "util/problems.h"

/* Both routes report from one of these, so that they cannot disagree. */
struct health_snapshot {
    const struct strlist *listeners;
    struct ledger_store_state ledger;
    struct writer_state writer;
    struct retention_state retention;
    int64_t reindex_pending; /* -1 if it is not known */
    struct cfats_stats links;
    int64_t longest_wait;
    uint64_t http_refusals;
    enum recorder_state recorder;
    bool has_disk;
    uint64_t disk_free, disk_size;
};

static struct health_snapshot take_snapshot(const struct health *health)
{
    struct health_snapshot snapshot = {.listeners = &health->listeners,
                                       .ledger = ledger_store_state(health->ledger),
                                       .writer = writer_state(health->writer),
                                       .retention = retention_state(health->retention),
                                       .reindex_pending =
                                           background_reindex_pending(health->reindex),
                                       .links = health->links(health->links_arg)};
    int64_t spool_wait =
        snapshot.links.spooled_since ? timestamp_now() - snapshot.links.spooled_since : 0;
    snapshot.longest_wait =
        spool_wait > snapshot.writer.longest_wait ? spool_wait : snapshot.writer.longest_wait;
    for (unsigned code = 400; code < 600; code++)
        snapshot.http_refusals += http_refusal_count(health->http, code);
    snapshot.recorder = media_recorder_state(health->data_dir);
    struct statvfs disk;
    if ((snapshot.has_disk = statvfs(health->data_dir, &disk) == 0)) {
        snapshot.disk_free = (uint64_t)disk.f_bavail * disk.f_frsize;
        snapshot.disk_size = (uint64_t)disk.f_blocks * disk.f_frsize;
    }
    return snapshot;
}

static double seconds(int64_t time)
{
    return (double)time / (double)SECOND;
}

static json_t *time_or_null(int64_t instant)
{
    return instant ? json_string(timestamp_format(instant, 0).text) : json_null();
}

static json_t *number_or_null(int64_t number)
{
    return number ? json_integer(number) : json_null();
}

static json_t *describe_retention(const struct retention_state *state)
{
    return json_pack("{so so sI so}", "days", number_or_null(state->days), "lastRun",
                     time_or_null(state->last_run), "lastCount", (json_int_t)state->last_count,
                     "problem", event_json_text(*state->problem.text ? state->problem.text : NULL));
}

static json_t *describe_refusals(const struct health_snapshot *snapshot)
{
    return json_pack("{sI sI sI}", "http", (json_int_t)snapshot->http_refusals, "events",
                     (json_int_t)snapshot->writer.refusals_kept, "cfats",
                     (json_int_t)snapshot->links.refusals);
}

static json_t *describe_links(const struct health_snapshot *snapshot)
{
    const struct cfats_stats *links = &snapshot->links;
    return json_pack("{so sI sI sI}", "listeners", event_json_strings(snapshot->listeners),
                     "linksUp", (json_int_t)links->up, "connections",
                     (json_int_t)links->connections, "spoolBytes", (json_int_t)links->spool_bytes);
}

static json_t *describe_recorder(enum recorder_state state)
{
    return event_json_text(state == RECORDER_NONE      ? NULL
                           : state == RECORDER_RUNNING ? "running"
                                                       : "down");
}

static json_t *describe_disk(const struct health_snapshot *snapshot)
{
    return snapshot->has_disk ? json_pack("{sI sI}", "freeBytes", (json_int_t)snapshot->disk_free,
                                          "sizeBytes", (json_int_t)snapshot->disk_size)
                              : json_null();
}

static json_t *describe_problems(void)
{
    struct problem_list problems = problems_list();
    json_t *json = mem_check(json_array());
    for (size_t i = 0; i < problems.count; i++)
        json_array_append_new(json, event_json_text(problems.items[i].sentence));
    problem_list_free(&problems);
    return json;
}

/* `why` is NULL if events can be stored. */
static json_t *describe_health(const struct health_snapshot *snapshot, const char *why)
{
    json_t *json = mem_check(json_object());
    json_object_set_new(json, "status", json_string(why ? "unavailable" : "ok"));
    json_object_set_new(json, "reason", event_json_text(why ? why : "events can be stored"));
    json_object_set_new(json, "problems", describe_problems());
    json_object_set_new(json, "lastNumber", json_integer(snapshot->ledger.last_seq));
    json_object_set_new(json, "breakNumber", number_or_null(snapshot->ledger.break_seq));
    json_object_set_new(json, "lastCommit", time_or_null(snapshot->writer.last_commit));
    json_object_set_new(json, "oldestWaitingSeconds", json_real(seconds(snapshot->longest_wait)));
    json_object_set_new(json, "refusals", describe_refusals(snapshot));
    json_object_set_new(json, "cfats", describe_links(snapshot));
    json_object_set_new(json, "retention", describe_retention(&snapshot->retention));
    json_object_set_new(json, "reindexPending",
                        snapshot->reindex_pending < 0 ? json_null()
                                                      : json_integer(snapshot->reindex_pending));
    json_object_set_new(json, "recorder", describe_recorder(snapshot->recorder));
    json_object_set_new(json, "disk", describe_disk(snapshot));
    return json;
}

struct health_request {
    const struct health *health;
    struct http_request *request;
};

static void answer_health(void *arg, enum write_result result, const char *why)
{
    struct health_request *probe = arg;
    struct health_snapshot snapshot = take_snapshot(probe->health);
    api_reply_json(probe->request, result == WRITE_STORED ? 200 : 503,
                   describe_health(&snapshot, why));
    free(probe);
}

static void on_health(void *health, struct http_request *request)
{
    struct health_request *probe = mem_alloc(sizeof *probe);
    *probe = (struct health_request){health, request};
    writer_submit(probe->health->writer, &(struct group){0}, answer_health, probe);
}

static void add_metric_header(struct buf *out, const char *name, const char *type, const char *help)
{
    buf_printf(out, "# HELP i3logger_%s %s\n# TYPE i3logger_%s %s\n", name, help, name, type);
}

static void add_gauge(struct buf *out, const char *name, double value, const char *help)
{
    add_metric_header(out, name, "gauge", help);
    buf_printf(out, "i3logger_%s %.16g\n", name, value);
}

static void add_counter(struct buf *out, const char *name, uint64_t value, const char *help)
{
    add_metric_header(out, name, "counter", help);
    buf_printf(out, "i3logger_%s %" PRIu64 "\n", name, value);
}

static void add_store_metrics(struct buf *out, const struct health_snapshot *snapshot)
{
    const struct writer_state *writer = &snapshot->writer;
    add_gauge(out, "can_store", !writer->is_unavailable, "1 if the latest commit succeeded.");
    add_gauge(out, "last_number", (double)snapshot->ledger.last_seq,
              "The number of the newest record.");
    add_gauge(out, "break_number", (double)snapshot->ledger.break_seq,
              "The number of the record of the latest break in the ledger, or 0.");
    add_gauge(out, "last_commit_timestamp_seconds", seconds(writer->last_commit),
              "When this node last stored a record, or 0.");
    add_gauge(out, "oldest_waiting_seconds", seconds(snapshot->longest_wait),
              "How long the oldest record in the queue or the CFATS spool has waited.");
    add_gauge(out, "queue_bytes", (double)writer->waiting_bytes, "What waits to be committed.");
    add_counter(out, "records_stored_total", writer->stored, "Records that this node has stored.");
    add_counter(out, "events_refused_total", writer->refusals_kept,
                "Requests that were refused and kept as a MalformedMessage.");
    if (snapshot->reindex_pending >= 0)
        add_gauge(out, "reindex_pending", (double)snapshot->reindex_pending,
                  "Records that the present reader has yet to derive again.");
    if (!snapshot->has_disk)
        return;
    add_gauge(out, "disk_free_bytes", (double)snapshot->disk_free,
              "Free space on the data folder's file system.");
    add_gauge(out, "disk_size_bytes", (double)snapshot->disk_size, "That file system's size.");
}

static void add_link_metrics(struct buf *out, const struct cfats_stats *links)
{
    add_gauge(out, "cfats_links_up", (double)links->up, "CFATS links that are open.");
    add_gauge(out, "cfats_connections", (double)links->connections,
              "CFATS connections in any state.");
    add_gauge(out, "cfats_spool_bytes", (double)links->spool_bytes,
              "CFATS records that wait for the database.");
    add_counter(out, "cfats_refusals_total", links->refusals, "Not-OK Acknowledges sent.");
}

static void add_retention_metrics(struct buf *out, const struct retention_state *state)
{
    add_gauge(out, "retention_days", (double)state->days, "The period, or 0 for ever.");
    add_gauge(out, "retention_last_run_timestamp_seconds", seconds(state->last_run),
              "When the last whole run of expiry ended, or 0.");
    add_gauge(out, "retention_stopped", *state->problem.text != '\0',
              "1 if the latest run of expiry did not finish.");
}

/* A series that first appears at 1 shows no increase, so statuses worth an alert start at 0. */
static void add_http_metrics(struct buf *out, const struct http *http)
{
    add_metric_header(out, "http_refusals_total", "counter",
                      "Replies with a status of 400 or more.");
    for (unsigned code = 400; code < 600; code++) {
        uint64_t count = http_refusal_count(http, code);
        if (count || code == 401 || code == 403 || code == 413 || code == 500 || code == 503)
            buf_printf(out, "i3logger_http_refusals_total{status=\"%u\"} %" PRIu64 "\n", code,
                       count);
    }
}

static void add_problem_metrics(struct buf *out)
{
    struct problem_list problems = problems_list();
    add_gauge(out, "problems", (double)problems.count,
              "How many things an administrator should look at. /healthz describes them.");
    add_metric_header(out, "problem", "gauge", "1 for each kind of problem that is present.");
    for (size_t i = 0; i < problems.count; i++)
        buf_printf(out, "i3logger_problem{kind=\"%s\"} 1\n", problems.items[i].kind);
    problem_list_free(&problems);
}

static void on_metrics(void *arg, struct http_request *request)
{
    const struct health *health = arg;
    struct health_snapshot snapshot = take_snapshot(health);
    struct buf body = {0};
    add_problem_metrics(&body);
    add_store_metrics(&body, &snapshot);
    add_link_metrics(&body, &snapshot.links);
    add_retention_metrics(&body, &snapshot.retention);
    if (snapshot.recorder != RECORDER_NONE)
        add_gauge(&body, "recorder_up", snapshot.recorder == RECORDER_RUNNING,
                  "1 if the recorder of this data folder is running.");
    add_http_metrics(&body, health->http);
    http_reply(request, 200, "text/plain; version=0.0.4; charset=utf-8", &body);
}

void health_add_routes(struct health *health, struct http *http)
{
    static const struct http_route routes[] = {
        {"GET", "/healthz", FOR_ANYONE, on_health, NULL},
        {"GET", "/metrics", FOR_MONITOR, on_metrics, NULL},
    };
    http_add_routes(http, routes, COUNT_OF(routes), health);
}
