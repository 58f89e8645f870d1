#include "demo/senders.h"

#include <jansson.h>
#include <string.h>

#include "cfats/record/alarm.h"
#include "event/id.h"
#include "util/encoding.h"
#include "util/json_parse.h"
#include "util/text.h"

enum {
    OFFSET = 8 * 3600 /* the day is set in Hong Kong */
};

static const char *keep(struct senders *stage, char *text)
{
    *MEM_PUSH(stage->texts.items, stage->texts.count) = text;
    return text;
}

const char *senders_text(struct senders *stage, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    char *text = mem_vformat(format, args);
    va_end(args);
    return keep(stage, text);
}

const char *senders_escape(struct senders *stage, const char *text)
{
    struct buf escaped = {0};
    text_escape(&escaped, text, strlen(text));
    return keep(stage, buf_take(&escaped));
}

void senders_free(struct senders *stage)
{
    strlist_free(&stage->texts);
    free(stage->agency_id);
}

void senders_wait(struct senders *stage, int seconds)
{
    stage->clock += seconds * SECOND;
}

struct demo_call senders_new_call(struct senders *stage, const char *number)
{
    struct id_key unique = id_new();
    struct buf sip_id = {0};
    encoding_hex(&sip_id, unique.bytes + 10, 6);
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

static void count(struct senders *stage, bool is_sent)
{
    stage->sent += is_sent;
    stage->has_failed = !is_sent;
}

void senders_log(struct senders *stage, const struct call_taker *desk, const struct demo_call *call,
                 const char *type, const char *body)
{
    senders_log_extended(stage, desk, call, type, body, NULL);
}

void senders_log_extended(struct senders *stage, const struct call_taker *desk,
                          const struct demo_call *call, const char *type, const char *body,
                          const char *extension)
{
    struct buf xml = {0};
    struct buf answer = {0};
    if (stage->has_failed)
        return;
    add_line(&xml, "lgt:LogEventTimestamp",
             timestamp_format(stage->clock / MILLISECOND * MILLISECOND, OFFSET).text);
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

const char *senders_radio(struct senders *stage, const char *name, const char *content)
{
    struct buf answer = {0};
    if (stage->has_failed)
        return NULL;
    const char *xml = senders_text(stage,
                                   "<%s xmlns=\"DR-GW-Interface/DR-GW-Call.Events\""
                                   " xmlns:c=\"DR-GW-Interface/CommonTypes\""
                                   " xmlns:k=\"DR-GW-Interface/DR-GW-Call.CommonTypes\">%s</%s>",
                                   name, content, name);
    count(stage, client_ask(stage->client, "/radio/drgw?source=tetra.demo.example", xml, &answer,
                            &stage->failure) == 201);
    json_t *json = json_parse_own(buf_text(&answer), answer.len);
    const char *call_id = json_string_value(json_object_get(json, "callId"));
    const char *incident_id = json_string_value(json_object_get(json, "incidentId"));
    const char *colon = call_id ? strrchr(call_id, ':') : NULL;
    if (colon && !stage->agency_id)
        stage->agency_id = mem_copy(colon + 1);
    if (incident_id)
        incident_id = senders_text(stage, "%s", incident_id);
    json_decref(json);
    buf_free(&answer);
    return incident_id;
}

/* CFATS has whole seconds and no offset. */
static const char *alarm_time(struct senders *stage, int64_t instant)
{
    int offset = time_zone_offset_at(stage->alarm_zone, instant);
    return senders_text(stage, "%.19s", timestamp_format(instant, offset).text);
}

const char *senders_alarm(struct senders *stage, const struct demo_alarm *alarm)
{
    struct cfats_file_alarm sample = {0};
    struct error cause;
    int64_t detected = alarm->detected / SECOND * SECOND;
    if (stage->has_failed)
        return NULL;
    buf_printf(&sample.text,
               "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<Alarm Test=\"%s\">\n"
               "<MessageId>0</MessageId><AlarmNumber>%d</AlarmNumber>\n"
               "<Time>%s</Time><DetectionTime>%s</DetectionTime>\n%s\n</Alarm>",
               alarm->is_test ? "true" : "false", alarm->number, alarm_time(stage, timestamp_now()),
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
