#include "rest/params.h"

#include <string.h>

#include "event/parse/rest_rules.h"
#include "geo/gml.h"
#include "rest/context.h"
#include "util/text.h"

enum {
    HOUR_AT = sizeof "2026-03-01T" - 1
};

static bool read_number(const struct http_request *request, const char *name, uint64_t least,
                        int64_t *out, struct error *err)
{
    const char *text = http_argument(request, name);
    uint64_t number;
    if (!text)
        return true;
    if (!text_to_number(text, INT32_MAX, &number) || number < least)
        return FAIL(err, "%s is \"%.40s\", which is not a whole number from %d to %d", name, text,
                    (int)least, INT32_MAX);
    *out = (int64_t)number;
    return true;
}

static bool read_type(const struct http_request *request, struct rest_params *params,
                      struct error *err)
{
    const char *name = http_argument(request, "logEventType");
    const struct event_type *type = event_type_find_any(name);
    params->terms.type = type ? type->name : NULL;
    return !name || type || FAIL(err, "logEventType is \"%.80s\", which is not a known type", name);
}

static char *read_id(const struct http_request *request, const char *name)
{
    char *id = mem_copy(http_argument(request, name));
    if (id)
        id_unwrap(text_trim(id));
    return id;
}

static void read_ids(const struct http_request *request, unsigned wanted,
                     struct rest_params *params)
{
    char *call_id = wanted & PARAM_CALL ? read_id(request, "callId") : NULL;
    char *incident_id = wanted & PARAM_INCIDENT ? read_id(request, "incidentId") : NULL;
    params->given |= (call_id ? PARAM_CALL : 0) | (incident_id ? PARAM_INCIDENT : 0);
    params->terms.call_id = call_id;
    params->terms.id = incident_id ? incident_id : mem_copy(call_id);
}

/* A + that the client did not escape has become a space. */
static char *with_offset_sign(const char *given)
{
    char *text = text_trim(mem_copy(given));
    char *space = strrchr(text, ' ');
    if (space && space - text > HOUR_AT && space[1] >= '0' && space[1] <= '9')
        *space = '+';
    return text;
}

static bool parse_time(const char *text, const struct settings *settings, int64_t *instant,
                       struct error *err)
{
    struct timestamp time;
    if (!timestamp_parse(text, &time, err))
        return false;
    if (!rest_rules_is_offset(time.offset) || text_starts(text + strcspn(text, "Tt"), "T24") ||
        (settings->rest_is_strict && !rest_rules_is_time(text)))
        return FAIL(err, "\"%.60s\" is not RFC 3339, with an offset from -12:00 to +14:00", text);
    timestamp_assume_offset(
        &time, time_zone_offset_of_local(settings->timezone, time.instant, timestamp_now()));
    *instant = time.instant;
    return true;
}

static bool read_time(const struct http_request *request, const struct settings *settings,
                      const char *name, int64_t *instant, struct error *err)
{
    const char *given = http_argument(request, name);
    char *text = given ? with_offset_sign(given) : NULL;
    bool ok =
        !text || parse_time(text, settings, instant, err) || FAIL(err, "%s: %s", name, err->text);
    free(text);
    return ok;
}

static unsigned read_range(const struct http_request *request, const struct settings *settings,
                           struct rest_params *params, struct error *err)
{
    struct query_terms *terms = &params->terms;
    if (!read_time(request, settings, "startTime", &terms->start, err) ||
        !read_time(request, settings, "endTime", &terms->end, err))
        return STATUS_BAD_TIME;
    if (terms->start != RANGE_FIRST || terms->end != RANGE_LAST)
        params->given |= PARAM_RANGE;
    if (terms->start <= terms->end)
        return 0;
    error_set(err, "endTime is before startTime");
    return STATUS_BAD_RANGE;
}

static bool find_shape(const xmlNode *root, struct shape *out, struct error *err)
{
    struct shape_list shapes = {0};
    struct strlist notes = {0};
    gml_collect_shapes(root, &shapes, &notes);
    bool ok = shapes.shapes_read == 1 && shapes.count == 1;
    if (ok)
        *out = shapes.items[--shapes.count];
    else if (shapes.shapes_read == 1 && notes.count)
        error_set(err, "%s", notes.items[notes.count - 1]);
    else if (shapes.shapes_read == 0 && !xml_is(root, "presence"))
        ok = gml_read_shape(root, out, err);
    else
        error_set(err, "it holds %zu shapes, and must hold one", shapes.shapes_read);
    shape_list_free(&shapes);
    strlist_free(&notes);
    return ok;
}

static bool read_area(const struct http_request *request, struct rest_params *params,
                      struct error *err)
{
    const char *text = http_argument(request, "area");
    struct xml_options options = {.charset.label = "UTF-8", .undeclared_prefixes = true};
    if (!text)
        return true;
    params->given |= PARAM_AREA;
    xmlDoc *doc = xml_parse(text, strlen(text), options, err);
    bool ok = doc && find_shape(xmlDocGetRootElement(doc), &params->terms.area, err);
    xmlFreeDoc(doc);
    return ok || FAIL(err, "area must be PIDF-LO or a GML shape: %s", err->text);
}

unsigned rest_params_read(const struct http_request *request, const struct settings *settings,
                          unsigned wanted, struct rest_params *out, struct error *err)
{
    *out = (struct rest_params){
        .start = 1, .limit = -1, .terms = {.start = RANGE_FIRST, .end = RANGE_LAST}};
    read_ids(request, wanted, out);
    if (wanted & PARAM_PAGE && (!read_number(request, "limit", 0, &out->limit, err) ||
                                !read_number(request, "start", 1, &out->start, err)))
        return STATUS_OTHER_ERROR;
    if (wanted & PARAM_TYPE && !read_type(request, out, err))
        return STATUS_OTHER_ERROR;
    if (wanted & PARAM_AREA && !read_area(request, out, err))
        return STATUS_BAD_SHAPE;
    return wanted & PARAM_RANGE ? read_range(request, settings, out, err) : 0;
}

bool rest_params_check_ids(const struct rest_params *params, struct error *err)
{
    const struct query_terms *terms = &params->terms;
    if (params->given & PARAM_INCIDENT && !rest_rules_is_id(terms->id, "incidentid"))
        return FAIL(err, "incidentId is \"%.200s\", which is not a NENA incidentid URN", terms->id);
    return !(params->given & PARAM_CALL) || rest_rules_is_id(terms->call_id, "callid") ||
           FAIL(err, "callId is \"%.200s\", which is not a NENA callid URN", terms->call_id);
}

void rest_params_free(struct rest_params *params)
{
    free(params->terms.id);
    free(params->terms.call_id);
    shape_free(&params->terms.area);
}
