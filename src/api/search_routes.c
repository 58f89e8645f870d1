#include "api/search_routes.h"

#include <inttypes.h>
#include <string.h>

#include "api/event_json.h"
#include "api/params.h"
#include "geo/gml.h"
#include "render/summary.h"
#include "store/query/search.h"
#include "util/encoding.h"
#include "util/text.h"

/* Beyond any time that can be read, and within what PostgreSQL can hold. */
#define EARLIEST (-800000 * DAY)
#define LATEST (3000000 * DAY)

#define BY_ARRIVAL "arrived" /* the fourth part of a cursor */

enum {
    PAGE_DEFAULT = 25,
    PAGE_MAX = 100,
    TERM_BYTES_MAX = 1024,
    AREA_BYTES_MAX = 8192,
};

struct search_request {
    struct http_request *request;
    struct search_terms terms;
};

static bool read_source(const struct http_request *request, char **source, struct error *err)
{
    if (!api_params_text(request, "source", TERM_BYTES_MAX, source, err))
        return false;
    for (enum record_source known = 0; *source && known < SOURCE_COUNT; known++)
        if (strcmp(*source, record_source_name(known)) == 0)
            return true;
    return !*source || FAIL(err, "source is not call, alarm, radio or logger");
}

static void write_area(const struct strlist *numbers, struct buf *xml)
{
    char *const *at = numbers->items;
    if (numbers->count == 3) {
        buf_printf(xml, "<Circle><pos>%s %s</pos><radius>%s</radius></Circle>", at[0], at[1],
                   at[2]);
        return;
    }
    buf_puts(xml, "<Polygon><exterior><LinearRing><posList>");
    for (size_t i = 0; i < numbers->count + 2; i++)
        buf_printf(xml, "%s ", at[i % numbers->count]);
    buf_puts(xml, "</posList></LinearRing></exterior></Polygon>");
}

/* The area is converted to GML, so that it means exactly what it does in SOAP. */
static bool read_area(const struct http_request *request, struct shape *area, struct error *err)
{
    struct strlist numbers = {0};
    struct buf xml = {0};
    char *text;
    if (!api_params_text(request, "area", AREA_BYTES_MAX, &text, err))
        return false;
    if (!text)
        return true;
    strlist_add_words(&numbers, text);
    bool ok = (!text[strspn(text, "0123456789.,- ")] &&
               (numbers.count == 3 || (numbers.count >= 6 && numbers.count % 2 == 0))) ||
              FAIL(err, "area is not latitude,longitude,metres or three or more corners");
    if (ok) {
        write_area(&numbers, &xml);
        xmlDoc *doc = xml_parse(xml.data, xml.len, (struct xml_options){0}, err);
        ok = (doc && gml_read_shape(xmlDocGetRootElement(doc), area, err)) ||
             FAIL(err, "area: %s", err->text);
        xmlFreeDoc(doc);
    }
    buf_free(&xml);
    strlist_free(&numbers);
    free(text);
    return ok;
}

static char *write_cursor(struct search_cursor cursor)
{
    return mem_format("%d,%" PRId64 ",%" PRId64 "%s", cursor.stage, cursor.time - EARLIEST,
                      cursor.seq, cursor.is_by_arrival ? "," BY_ARRIVAL : "");
}

static bool read_cursor(const char *text, struct search_cursor *cursor, struct error *err)
{
    struct strlist parts = {0};
    uint64_t stage;
    uint64_t time;
    uint64_t seq;
    if (text_is_blank(text))
        return true;
    strlist_add_words(&parts, text);
    bool is_by_arrival = parts.count == 4 && text_same(parts.items[3], BY_ARRIVAL);
    bool ok = (parts.count == 3 || is_by_arrival) &&
              text_to_number(parts.items[0], SEARCH_ENDED - 1, &stage) &&
              text_to_number(parts.items[1], LATEST - EARLIEST, &time) &&
              text_to_number(parts.items[2], INT64_MAX, &seq);
    if (ok)
        *cursor = (struct search_cursor){(enum search_stage)stage, (int64_t)time + EARLIEST,
                                         (int64_t)seq, is_by_arrival};
    strlist_free(&parts);
    return ok || FAIL(err, "after is not the `next` of an earlier page");
}

static bool read_limit(const char *text, size_t *limit, struct error *err)
{
    uint64_t number = PAGE_DEFAULT;
    if (text && (!text_to_number(text, PAGE_MAX, &number) || number == 0))
        return FAIL(err, "limit is not a number from 1 to %d", PAGE_MAX);
    *limit = number;
    return true;
}

static char *write_terms(const struct http_request *request)
{
    static const char *const names[] = {"q",          "start",  "end",    "arrivedStart",
                                        "arrivedEnd", "agency", "source", "area"};
    struct buf text = {0};
    buf_puts(&text, "search");
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (!text_is_blank(http_argument(request, names[i])))
            buf_printf(&text, " %s=%s", names[i], http_argument(request, names[i]));
    return buf_take(&text);
}

static bool read_terms(const struct http_request *request, struct search_terms *terms,
                       struct error *err)
{
    const char *calls = http_argument(request, "calls");
    *terms = (struct search_terms){.start = EARLIEST,
                                   .end = LATEST,
                                   .arrived_start = EARLIEST,
                                   .arrived_end = LATEST,
                                   .description = write_terms(request)};
    if (!text_is_blank(calls) && !text_same(calls, "yes"))
        return FAIL(err, "the only value of calls is yes");
    bool ok = api_params_text(request, "q", TERM_BYTES_MAX, &terms->text, err) &&
              api_params_text(request, "agency", TERM_BYTES_MAX, &terms->agency, err) &&
              read_source(request, &terms->source, err) &&
              api_params_period(request, &terms->start, &terms->end, err) &&
              api_params_arrival(request, &terms->arrived_start, &terms->arrived_end, err) &&
              read_area(request, &terms->area, err) &&
              read_limit(http_argument(request, "limit"), &terms->limit, err) &&
              read_cursor(http_argument(request, "after"), &terms->cursor, err);
    terms->has_period = terms->start != EARLIEST || terms->end != LATEST;
    terms->has_arrival = terms->arrived_start != EARLIEST || terms->arrived_end != LATEST;
    /* The logger's own records are never in an incident. */
    terms->wants_calls = !text_is_blank(calls) || text_same(terms->source, "logger");
    return ok;
}

static json_t *describe_excerpt(const struct excerpt *excerpt)
{
    if (!excerpt->sentence)
        return json_null();
    return json_pack("{so so}", "logId", event_json_text(excerpt->log_id),
                     excerpt->is_damaged ? "error" : "sentence",
                     event_json_text(excerpt->sentence));
}

static json_t *describe_result(const struct search_result *result)
{
    static const char *const kinds[] = {
        [RESULT_INCIDENT] = "incident", [RESULT_CALL] = "call", [RESULT_EVENT] = "event"};
    struct buf key = {0};
    encoding_hex(&key, result->key.bytes, sizeof result->key.bytes);
    json_t *json = json_pack(
        "{ss so ss ss ss sI sI sI so so so so}", "kind", kinds[result->kind], "id",
        event_json_text(result->id), "key", key.data, "first",
        timestamp_format(result->first, 0).text, "last", timestamp_format(result->last, 0).text,
        "events", (json_int_t)result->event_count, "calls", (json_int_t)result->call_count,
        "incidents", (json_int_t)result->incident_count, "agencies",
        event_json_strings(&result->agencies), "source", event_json_text(result->source),
        "headline", describe_excerpt(&result->headline), "match", describe_excerpt(&result->match));
    json_object_set_new(mem_check(json), "position",
                        result->has_position ? json_pack("[ff]", result->position.latitude,
                                                         result->position.longitude)
                                             : json_null());
    buf_free(&key);
    return json;
}

static json_t *describe_page(const struct search_page *page)
{
    json_t *results = mem_check(json_array());
    char *next = page->next.stage == SEARCH_ENDED ? NULL : write_cursor(page->next);
    bool is_midway = next && page->next.time < LATEST;
    for (size_t i = 0; i < page->count; i++)
        json_array_append_new(results, describe_result(&page->results[i]));
    json_t *json =
        json_pack("{so so so sb}", "results", results, "next", event_json_text(next), "reached",
                  event_json_text(is_midway ? timestamp_format(page->next.time, 0).text : NULL),
                  "hasLongTexts", page->has_long_texts);
    free(next);
    return json;
}

static void search_request_free(struct search_request *pending)
{
    search_terms_free(&pending->terms);
    free(pending);
}

static void answer(void *arg, struct db *db)
{
    struct search_request *pending = arg;
    struct viewer viewer = http_viewer(pending->request, "/api/search");
    struct search_page page;
    struct error err;
    if (search_run(db, &viewer, &pending->terms, &page, &err) == QUERY_DONE)
        api_reply_json(pending->request, 200, describe_page(&page));
    else
        http_reply_error(pending->request, 503, err.text);
    search_page_free(&page);
    search_request_free(pending);
}

static void on_search(void *api, struct http_request *request)
{
    struct search_request *pending = mem_alloc(sizeof *pending);
    struct error err;
    pending->request = request;
    bool is_valid = read_terms(request, &pending->terms, &err);
    if (is_valid && pool_submit(((struct api *)api)->pool, answer, pending, &err))
        return;
    http_reply_error(request, is_valid ? 503 : 400, err.text);
    search_request_free(pending);
}

void search_routes_add(struct api *api, struct http *http)
{
    static const struct http_route route = {"GET", "/api/search", FOR_READ, on_search, NULL};
    http_add_routes(http, &route, 1, api);
}
