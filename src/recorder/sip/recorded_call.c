#include "recorder/sip/recorded_call.h"

#include "util/text.h"

struct recorded_call *recorded_call_begin(struct recorder_context *context,
                                          const struct recorder_event_header *header,
                                          struct error *err)
{
    struct recorder_event start = {.type = "StartRecCall", .time = timestamp_now()};
    struct open_recording *opened = open_recording_open(&context->paths, header, &start, NULL, err);
    if (!opened)
        return NULL;
    struct recorded_call *call = mem_alloc(sizeof *call);
    call->context = context;
    call->opened = opened;
    return call;
}

void recorded_call_log(struct recorded_call *call, const struct recorder_event *event)
{
    struct error logged;
    outbox_post(call->context->paths.outbox, &call->opened->header, event, &logged);
}

void recorded_call_log_failure(struct recorded_call *call, const char *sdp, const char *label,
                               const char *reason)
{
    recorded_call_log(call, &(struct recorder_event){"RecordingFailed", timestamp_now(), .sdp = sdp,
                                                     .label = label, .reason = reason});
    if (label)
        strlist_note(&call->missing, "stream %s: %s", label, reason);
    else
        strlist_note(&call->missing, "%s", reason);
}

void recorded_call_end_stream(struct recorded_call *call, struct open_recording *stream,
                              const char *missing)
{
    const char *outcome = stream->recording->outcome;
    call->has_failed |= text_same(outcome, OUTCOME_FAILED);
    call->has_media |=
        text_same(outcome, OUTCOME_RECORDED) || text_same(outcome, OUTCOME_INCOMPLETE);
    if (missing)
        recorded_call_log_failure(call, NULL, stream->recording->label, missing);
    finalizer_close(call->context->finalizer, stream, missing ? missing : outcome);
}

static const char *outcome_of(const struct recorded_call *call)
{
    if (call->has_failed)
        return OUTCOME_FAILED;
    if (call->missing.count)
        return call->has_media ? OUTCOME_INCOMPLETE : OUTCOME_FAILED;
    return call->has_media ? OUTCOME_RECORDED : OUTCOME_NO_MEDIA;
}

void recorded_call_end(struct recorded_call *call, const char *cause)
{
    struct buf reason = {0};
    buf_printf(&reason, "%s; %s", outcome_of(call), cause);
    for (size_t i = 0; i < call->missing.count; i++)
        buf_printf(&reason, "; %s", call->missing.items[i]);
    if (call->first_call_id)
        buf_printf(&reason, "; it began under %s", call->first_call_id);
    finalizer_close(call->context->finalizer, call->opened, reason.data);
    buf_free(&reason);
    strlist_free(&call->missing);
    free(call->first_call_id);
    free(call);
}
