#include "demo/senders.h"

#include <jansson.h>
#include <string.h>

#include "cfats/record/alarm.h"
#include "event/id.h"
#include "util/encoding.h"
#include "util/text.h"

enum {
    OFFSET = 8 * 3600 /* the day is set in Hong Kong */
};

static const char *keep(struct stage *stage, char *text)
{
    *MEM_PUSH(stage->texts.items, stage->texts.count) = text;
    return text;
}

const char *stage_text(struct stage *stage, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    char *text = mem_vformat(format, args);
    va_end(args);
    return keep(stage, text);
}

const char *stage_escape(struct stage *stage, const char *text)
{
    struct buf escaped = {0};
    text_escape(&escaped, text, strlen(text));
    return keep(stage, buf_take(&escaped));
}

void stage_free(struct stage *stage)
{
    strlist_free(&stage->texts);
    free(stage->agency_id);
}

void stage_wait(struct stage *stage, int seconds)
{
    stage->clock += seconds * SECOND;
}

struct demo_call stage_new_call(struct stage *stage, const char *number)
{
    struct id_key unique = id_new();
    struct buf sip_id = {0};
    codec_hex(&sip_id, unique.bytes + 10, 6);
    buf_puts(&sip_id, "@carrier.example");
    return (struct demo_call){
        .call_id = keep(stage, id_format("callid", id_new(), DEMO_DOMAIN)),
        .incident_id = keep(stage, id_format("incidentid", id_new(), DEMO_DOMAIN)),
        .sip_id = keep(stage, buf_take(&sip_id)),
        .number = number,
    };
}

static void add_line(struct buf *xml, const char *name, const char *text)
{
    text_element(xml, name, text);
    buf_puts(xml, text ? "\n" : "");
}

static void count(struct stage *stage, bool is_sent)
{
    stage->sent += is_sent;
    stage->has_failed = !is_sent;
}

void stage_log(struct stage *stage, const struct desk *desk, const struct demo_call *call,
               const char *type, const char *body)
{
    stage_log_extended(stage, desk, call, type, body, NULL);
}

void stage_log_extended(struct stage *stage, const struct desk *desk, const struct demo_call *call,
                        const char *type, const char *body, const char *extension)
{
    struct buf xml = {0};
    struct buf answer = {0};
    if (stage->has_failed)
        return;
    add_line(&xml, "lgt:LogEventTimestamp",
             instant_format(stage->clock / MILLISECOND * MILLISECOND, OFFSET).text);
    add_line(&xml, "lgt:AgencyId", desk->agency);
    add_line(&xml, "lgt:ElementId", desk->element);
    add_line(&xml, "lgt:AgencyAgentId", desk->agent);
    add_line(&xml, "lgt:AgencyPositionId", desk->position);
    add_line(&xml, "lgt:CallIdURN", call->call_id);
    add_line(&xml, "lgt:IncidentIdURN", call->incident_id);
    add_line(&xml, "lgt:SIPCallId", call->sip_id);
    add_line(&xml, "cd:EventValuesCode", type);
    if (extension)
        buf_printf(&xml, "<lgt:LogEventExtension>%s</lgt:LogEventExtension>\n", extension);
    buf_printf(&xml, "<lgt:%s>%s</lgt:%s>\n", type, body, type);
    count(stage, client_soap(stage->client, "LogEvent", xml.data, &answer, &stage->failure) == 200);
    stage->clock += (int64_t)(20 + stage->sent * 37 % 90) * MILLISECOND;
    buf_free(&answer);
    buf_free(&xml);
}

const char *stage_radio(struct stage *stage, const char *name, const char *content)
{
    struct buf answer = {0};
    if (stage->has_failed)
        return NULL;
    const char *xml = stage_text(stage,
                                 "<%s xmlns=\"DR-GW-Interface/DR-GW-Call.Events\""
                                 " xmlns:c=\"DR-GW-Interface/CommonTypes\""
                                 " xmlns:k=\"DR-GW-Interface/DR-GW-Call.CommonTypes\">%s</%s>",
                                 name, content, name);
    count(stage, client_ask(stage->client, "/radio/drgw?source=tetra.demo.example", xml, &answer,
                            &stage->failure) == 201);
    json_t *json = json_loads(buf_text(&answer), 0, NULL);
    const char *call_id = json_string_value(json_object_get(json, "callId"));
    const char *incident_id = json_string_value(json_object_get(json, "incidentId"));
    const char *colon = call_id ? strrchr(call_id, ':') : NULL;
    if (colon && !stage->agency_id)
        stage->agency_id = mem_copy(colon + 1);
    if (incident_id)
        incident_id = stage_text(stage, "%s", incident_id);
    json_decref(json);
    buf_free(&answer);
    return incident_id;
}

/* CFATS has whole seconds and no offset. */
static const char *alarm_time(struct stage *stage, int64_t instant)
{
    int offset = zone_offset_at(stage->alarm_zone, instant);
    return stage_text(stage, "%.19s", instant_format(instant, offset).text);
}

const char *stage_alarm(struct stage *stage, const struct demo_alarm *alarm)
{
    struct cfats_sample sample = {0};
    struct error cause;
    int64_t detected = alarm->detected / SECOND * SECOND;
    if (stage->has_failed)
        return NULL;
    buf_printf(&sample.text,
               "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<Alarm Test=\"%s\">\n"
               "<MessageId>0</MessageId><AlarmNumber>%d</AlarmNumber>\n"
               "<Time>%s</Time><DetectionTime>%s</DetectionTime>\n%s\n</Alarm>",
               alarm->is_test ? "true" : "false", alarm->number, alarm_time(stage, instant_now()),
               alarm_time(stage, detected), alarm->fields);
    count(stage, cfats_sender_send(stage->alarms, &sample, &cause) == CFATS_RESULT_OK);
    buf_free(&sample.text);
    if (stage->has_failed)
        error_set(&stage->failure, "alarm %d was not accepted: %s", alarm->number, cause.text);
    if (!stage->agency_id)
        return NULL;
    return keep(stage,
                cfats_alarm_incident_id(DEMO_OPERATOR, alarm->number, detected, stage->agency_id));
}
