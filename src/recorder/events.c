#include "recorder/events.h"

#include "event/builder.h"
#include "event/parse/reader.h"
#include "util/encoding.h"
#include "util/text.h"
#include "util/xml_namespaces.h"

struct recorder_event_header recorder_event_header_copy(const struct recorder_event_header *heading)
{
    return (struct recorder_event_header){
        mem_copy(heading->agency_id),   mem_copy(heading->element_id),  mem_copy(heading->call_id),
        mem_copy(heading->incident_id), mem_copy(heading->sip_call_id), mem_copy(heading->peer)};
}

void recorder_event_header_free(struct recorder_event_header *heading)
{
    free(heading->agency_id);
    free(heading->element_id);
    free(heading->call_id);
    free(heading->incident_id);
    free(heading->sip_call_id);
    free(heading->peer);
    *heading = (struct recorder_event_header){0};
}

static void add_extension(struct buf *out, const struct recorder_event *report)
{
    const struct buf *metadata = report->metadata;
    bool needs_bytes = metadata && !text_fits_xml(buf_text(metadata), metadata->len);
    if (!report->extension && !report->recording && !needs_bytes)
        return;
    buf_puts(out, "<lgt:LogEventExtension>");
    if (report->extension)
        buf_puts(out, report->extension);
    if (report->recording)
        builder_add_recording(report->recording, out);
    if (needs_bytes) {
        buf_puts(out, "<i3l:Bytes xmlns:i3l=\"" NS_I3L "\">");
        encoding_base64(out, metadata->data, metadata->len);
        buf_puts(out, "</i3l:Bytes>");
    }
    buf_puts(out, "</lgt:LogEventExtension>");
}

char *recorder_event_write(const struct recorder_event_header *heading,
                           const struct recorder_event *report)
{
    struct buf out = {0};
    text_element(&out, "lgt:LogEventTimestamp", timestamp_format(report->time, 0).text);
    text_element(&out, "lgt:AgencyId", heading->agency_id);
    text_element(&out, "lgt:ElementId", heading->element_id);
    text_element(&out, "lgt:CallIdURN", heading->call_id);
    text_element(&out, "lgt:IncidentIdURN", heading->incident_id);
    text_element(&out, "lgt:SIPCallId", heading->sip_call_id);
    text_element(&out, "lgt:OtherElementAddress", heading->peer);
    text_element(&out, "cd:EventValuesCode", report->type);
    add_extension(&out, report);
    buf_printf(&out, "<lgt:%s>", report->type);
    text_element(&out, "lgt:Text", report->text);
    text_element(&out, "lgt:Sdp", report->sdp);
    text_element(&out, "lgt:MediaLabel", report->label);
    text_element(&out, "lgt:State", report->state);
    if (report->metadata) {
        buf_puts(&out, "<lgt:SipRecMetadataText>");
        text_escape(&out, buf_text(report->metadata), report->metadata->len);
        buf_puts(&out, "</lgt:SipRecMetadataText>");
    }
    text_element(&out, "lgt:Reason", report->reason);
    buf_printf(&out, "</lgt:%s>\n", report->type);
    return buf_take(&out);
}

bool recorder_event_read(const char *xml, struct event *event, struct error *err)
{
    struct record record = {.context = {.sender = SENDER_ANONYMOUS, .format = FORMAT_XML}};
    buf_printf(&record.bytes,
               "<lgt:LogEventData xmlns:lgt=\"" NS_LGT "\" xmlns:cd=\"" NS_CD
               "\">%s</lgt:LogEventData>",
               xml);
    bool ok = reader_read(&record, event, err);
    buf_free(&record.bytes);
    return ok;
}
