#include "recorder/sip/media_line.h"

#include <string.h>
#include <unistd.h>
#include <uuid/uuid.h>

#include "util/encoding.h"
#include "util/log.h"
#include "util/text.h"

static struct recording *new_recording(const struct sdp_stream *stream, struct line_owner owner,
                                       int64_t start)
{
    struct recording *recording = mem_alloc(sizeof *recording);
    struct buf id = {0};
    uuid_t random;
    uuid_generate_random(random);
    encoding_hex(&id, random, sizeof random);
    *recording =
        (struct recording){.name = media_name_of(owner.call->opened->header.call_id, id.data),
                           .kind = stream->kind,
                           .label = mem_copy(stream->label),
                           .codec = mem_copy(stream->codec),
                           .speaker = mem_copy(owner.speaker),
                           .start = start};
    memcpy(recording->id, id.data, sizeof recording->id);
    buf_free(&id);
    return recording;
}

/* Creates a media file and logs its start. Returns the descriptor, or -1. */
static int open_file(const struct sdp_stream *stream, struct line_owner owner, int64_t start,
                     struct open_recording **opened, struct error *err)
{
    const struct recorder_paths *paths = &owner.call->context->paths;
    struct recording *recording = new_recording(stream, owner, start);
    struct recorder_event event = {"StartRecMedia", start, .recording = recording,
                                   .sdp = stream->sdp, .label = stream->label};
    char *path = media_path(paths->data_dir, &recording->name, recording->kind);
    int fd = media_create(paths->data_dir, path, recording->kind, start, err);
    if (fd < 0) {
        recording_free(recording);
    } else if (!(*opened = open_recording_open(paths, &owner.call->opened->header, &event,
                                               recording, err))) {
        unlink(path);
        close(fd);
        fd = -1;
    }
    free(path);
    return fd;
}

static struct track_offer track_offer_of(const struct sdp_stream *stream)
{
    return (struct track_offer){.kind = stream->kind,
                                .payload_map = buf_text(&stream->payload_map),
                                .crypto = stream->crypto,
                                .source = stream->has_source ? &stream->source : NULL,
                                .rtcp = stream->has_rtcp ? &stream->rtcp : NULL,
                                .is_rtcp_mux = stream->is_rtcp_mux,
                                .is_crypto_optional = text_starts(stream->protocol, "RTP/AVP")};
}

static struct msrp_offer msrp_offer_of(const struct sdp_stream *stream)
{
    return (struct msrp_offer){.is_secure = stream->is_tls,
                               .path = stream->path,
                               .setup = stream->setup,
                               .fingerprint = stream->fingerprint,
                               .source = stream->has_source ? &stream->source : NULL};
}

bool media_line_reserve(struct media_line *line, struct error *err)
{
    struct rtp_ports ports;
    if (line->ports.number)
        return true;
    if (!rtp_receiver_open_ports(line->context->receiver, &ports, err))
        return false;
    line->ports = ports;
    return true;
}

static void set_participant(struct media_line *line, const char *participant)
{
    char *copy = mem_copy(participant);
    free(line->participant);
    line->participant = copy;
}

static void use_file(struct media_line *line, struct open_recording *opened,
                     struct line_owner owner, struct clock_pair start)
{
    line->opened = opened;
    line->call = owner.call;
    line->began = start.monotonic;
    set_participant(line, owner.participant);
    finalizer_watch(line->context->finalizer, opened);
}

static bool start_recording(struct media_line *line, const struct sdp_stream *stream,
                            struct line_owner owner, struct clock_pair start, struct error *err)
{
    struct recorder_context *context = line->context;
    struct open_recording *opened = NULL;
    bool is_msrp = stream->kind == MEDIA_MESSAGE;
    if (is_msrp ? !(line->msrp_port = msrp_server_port(context->msrp, stream->is_tls, err))
                : !media_line_reserve(line, err))
        return false;
    int fd = open_file(stream, owner, start.instant, &opened, err);
    if (fd < 0)
        return false;
    if (is_msrp) {
        struct msrp_offer offer = msrp_offer_of(stream);
        line->msrp = msrp_server_add(context->msrp, fd, &offer, start.monotonic);
        line->is_msrp_secure = stream->is_tls;
    } else {
        struct track_offer offer = track_offer_of(stream);
        line->track = track_new(fd, &offer, start.monotonic);
        rtp_receiver_attach(context->receiver, &line->ports, line->track);
    }
    use_file(line, opened, owner, start);
    return true;
}

static bool change_file(struct media_line *line, const struct sdp_stream *stream,
                        struct line_owner owner, struct clock_pair start, struct error *err)
{
    struct open_recording *opened = NULL;
    char *missing;
    int fd = open_file(stream, owner, start.instant, &opened, err);
    if (fd < 0)
        return false;
    if (line->msrp) {
        missing = msrp_server_split(line->msrp, fd, start.monotonic, line->opened->recording);
    } else {
        rtp_receiver_lock(line->context->receiver, &line->ports);
        struct track *old = track_split(line->track, fd, start.monotonic);
        rtp_receiver_unlock(line->context->receiver);
        missing = track_end(old, line->opened->recording);
    }
    recorded_call_end_stream(line->call, line->opened, missing);
    free(missing);
    use_file(line, opened, owner, start);
    return true;
}

/* A participant may be renamed, and a client may give the same person a new id. */
static bool has_new_speaker(const struct media_line *line, struct line_owner owner)
{
    const char *speaker = line->opened->recording->speaker;
    if (!speaker || !owner.speaker)
        return speaker && owner.is_mix;
    return !text_same(speaker, owner.speaker) && !text_same(line->participant, owner.participant);
}

/* Video is not cut for a new speaker, since the new file would not play until a key frame. */
static bool needs_new_file(const struct media_line *line, const struct sdp_stream *stream,
                           struct line_owner owner)
{
    const char *label = line->opened->recording->label;
    return line->call != owner.call ||
           (label && stream->label && !text_same(label, stream->label)) ||
           (stream->kind != MEDIA_VIDEO && has_new_speaker(line, owner) &&
            media_line_last_activity(line) > line->began);
}

static bool change_owner(struct media_line *line, const struct sdp_stream *stream,
                         struct line_owner owner, struct clock_pair start, struct error *err)
{
    if (needs_new_file(line, stream, owner))
        return change_file(line, stream, owner, start, err);
    if (owner.speaker || owner.is_mix) {
        finalizer_set_speaker(line->context->finalizer, line->opened, owner.speaker);
        set_participant(line, owner.participant);
    }
    return true;
}

static void renegotiate(struct media_line *line, const struct sdp_stream *stream)
{
    if (line->msrp) {
        struct msrp_offer offer = msrp_offer_of(stream);
        msrp_server_update(line->msrp, &offer);
        return;
    }
    struct track_offer offer = track_offer_of(stream);
    rtp_receiver_lock(line->context->receiver, &line->ports);
    track_update(line->track, &offer);
    rtp_receiver_unlock(line->context->receiver);
}

void media_line_log_refusal(struct recorded_call *call, const struct sdp_stream *stream)
{
    struct error reason;
    error_set(&reason, "the %.20s stream is declined: %s", stream->media, stream->refusal);
    recorded_call_log_failure(call, stream->sdp, stream->label, reason.text);
}

static void decline(struct media_line *line, const struct sdp_stream *stream,
                    struct recorded_call *call)
{
    bool is_logged = line->call == call && line->refusal == stream->refusal;
    media_line_end(line);
    if (!stream->refusal)
        return;
    if (!is_logged)
        media_line_log_refusal(call, stream);
    line->call = call;
    line->refusal = stream->refusal;
}

/* The line ends, since it must not go on under another call's id. Returns false. */
static bool give_up(struct media_line *line, const struct sdp_stream *stream,
                    struct recorded_call *call, const struct error *err)
{
    media_line_end(line);
    log_error("a stream cannot be recorded: %s", err->text);
    recorded_call_log_failure(call, stream->sdp, stream->label, err->text);
    line->call = call;
    return false;
}

bool media_line_apply(struct media_line *line, const struct sdp_stream *stream,
                      struct line_owner owner, struct clock_pair start, struct error *err)
{
    if (!stream->kind) {
        decline(line, stream, owner.call);
        return true;
    }
    if (line->opened &&
        (line->opened->recording->kind != stream->kind || line->is_msrp_secure != stream->is_tls))
        media_line_end(line);
    line->refusal = NULL;
    if (!line->opened)
        return start_recording(line, stream, owner, start, err) ||
               give_up(line, stream, owner.call, err);
    if (!change_owner(line, stream, owner, start, err))
        return give_up(line, stream, owner.call, err);
    renegotiate(line, stream);
    return true;
}

void media_line_set_owner(struct media_line *line, const struct sdp_stream *stream,
                          struct line_owner owner, struct clock_pair start)
{
    struct error err;
    if (!stream->kind)
        decline(line, stream, owner.call);
    else if (line->opened && !change_owner(line, stream, owner, start, &err))
        give_up(line, stream, owner.call, &err);
    else if (!line->opened && !line->ports.number && line->call != owner.call)
        give_up(line, stream, owner.call, &(struct error){"it failed before this call began"});
}

void media_line_set_incident(struct media_line *line, const char *incident_id)
{
    if (line->opened)
        finalizer_set_incident(line->context->finalizer, line->opened, incident_id);
}

void media_line_describe(const struct media_line *line, const struct sdp_stream *stream,
                         bool is_offer, struct buf *out)
{
    struct sdp_reply reply = {line->msrp ? line->msrp_port : line->ports.number,
                              line->track ? track_crypto(line->track) : NULL, is_offer};
    sdp_offer_write(stream, reply, out);
    if (line->msrp)
        msrp_server_describe(line->msrp, out);
}

int64_t media_line_last_activity(const struct media_line *line)
{
    if (!line->track)
        return line->msrp ? msrp_server_last_activity(line->msrp) : 0;
    rtp_receiver_lock(line->context->receiver, &line->ports);
    int64_t last = line->track->last_packet;
    rtp_receiver_unlock(line->context->receiver);
    return last;
}

void media_line_end(struct media_line *line)
{
    if (line->ports.number)
        rtp_receiver_close_ports(line->context->receiver, &line->ports);
    if (line->opened) {
        struct recording *recording = line->opened->recording;
        char *missing =
            line->msrp ? msrp_server_end(line->msrp, recording) : track_end(line->track, recording);
        recorded_call_end_stream(line->call, line->opened, missing);
        free(missing);
    }
    struct recorder_context *context = line->context;
    free(line->participant);
    memset(line, 0, sizeof *line);
    line->context = context;
}
