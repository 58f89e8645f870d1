#include "recorder/sip/session.h"

#include <inttypes.h>
#include <string.h>
#include <unistd.h>
#include <uuid/uuid.h>

#include "recorder/sip/sdp_offer.h"
#include "sip/message.h"
#include "util/encoding.h"
#include "util/log.h"
#include "util/text.h"

/* One m= line. It keeps its ports for as long as it has media, through changes of recording. */
struct media_line {
    struct rtp_ports ports; /* number 0: none */
    struct track *track;
    struct open_recording *opened;
    const char *refusal; /* the last that was logged */
};

struct session {
    struct recorder_context *context;
    struct recorder_event_header header;
    bool has_own_call_id; /* generated, since the client sent none */
    char *first_call_id;  /* the generated id, once the real one has arrived */
    struct open_recording *opened;
    struct sdp_offer offer;
    struct media_line lines[SDP_STREAMS_MAX];
    size_t recorded, failed; /* how many streams ended with each outcome */
    int64_t last_request;
    int64_t origin, version; /* of our SDP */
    char *sections, *sdp;
};

struct clock_pair {
    int64_t instant, monotonic;
};

static struct clock_pair clock_pair_now(void)
{
    return (struct clock_pair){timestamp_now(), timestamp_monotonic()};
}

static struct open_recording *
log_start(struct session *session, const struct recorder_event_header *header, struct error *err)
{
    struct recorder_event start = {.type = "StartRecCall", .time = timestamp_now()};
    return open_recording_open(&session->context->paths, header, &start, NULL, err);
}

static void session_free(struct session *session)
{
    recorder_event_header_free(&session->header);
    sdp_offer_free(&session->offer);
    free(session->first_call_id);
    free(session->sections);
    free(session->sdp);
    free(session);
}

struct session *session_begin(struct recorder_context *context, const struct siprec_request *invite,
                              const char *sip_call_id, const char *peer, struct error *err)
{
    struct session *session = mem_alloc(sizeof *session);
    session->context = context;
    session->origin = timestamp_now();
    session->has_own_call_id = !invite->call_id;
    session->header = (struct recorder_event_header){
        .agency_id = mem_copy(context->agency_id),
        .element_id = mem_copy(context->element_id),
        .call_id = invite->call_id ? mem_copy(invite->call_id)
                                   : id_format("callid", id_new(), context->element_id),
        .incident_id = mem_copy(invite->incident_id),
        .sip_call_id = text_clip(sip_call_id),
        .peer = mem_copy(peer),
    };
    if ((session->opened = log_start(session, &session->header, err)))
        return session;
    session_free(session);
    return NULL;
}

static struct recording *new_recording(const struct session *session,
                                       const struct sdp_stream *stream, const char *speaker,
                                       int64_t start)
{
    struct recording *recording = mem_alloc(sizeof *recording);
    struct buf id = {0};
    uuid_t random;
    uuid_generate_random(random);
    encoding_hex(&id, random, sizeof random);
    *recording = (struct recording){.name = media_name_of(session->header.call_id, id.data),
                                    .kind = stream->kind,
                                    .label = mem_copy(stream->label),
                                    .codec = mem_copy(stream->codec),
                                    .speaker = mem_copy(speaker),
                                    .start = start};
    memcpy(recording->id, id.data, sizeof recording->id);
    buf_free(&id);
    return recording;
}

/* Creates a media file and logs its start. Returns the descriptor, or -1. */
static int open_recording(struct session *session, const struct sdp_stream *stream,
                          const char *speaker, int64_t start, struct open_recording **opened,
                          struct error *err)
{
    const struct recorder_paths *paths = &session->context->paths;
    struct recording *recording = new_recording(session, stream, speaker, start);
    struct recorder_event event = {"StartRecMedia", start, .recording = recording,
                                   .sdp = stream->sdp, .label = stream->label};
    char *path = media_path(paths->data_dir, &recording->name, recording->kind);
    int fd = media_create(paths->data_dir, path, recording->kind, start, err);
    if (fd < 0) {
        recording_free(recording);
    } else if (!(*opened = open_recording_open(paths, &session->header, &event, recording, err))) {
        unlink(path);
        close(fd);
        fd = -1;
    }
    free(path);
    return fd;
}

static struct track_offer track_offer_of(const struct sdp_stream *stream)
{
    return (struct track_offer){stream->kind,
                                buf_text(&stream->payload_map),
                                stream->crypto,
                                stream->has_source ? &stream->source : NULL,
                                stream->has_rtcp ? &stream->rtcp : NULL,
                                stream->is_rtcp_mux};
}

static bool start_line(struct session *session, struct media_line *line,
                       const struct sdp_stream *stream, const char *speaker,
                       struct clock_pair start, struct error *err)
{
    struct recorder_context *context = session->context;
    if (!rtp_receiver_open_ports(context->receiver, &line->ports, err))
        return false;
    int fd = open_recording(session, stream, speaker, start.instant, &line->opened, err);
    if (fd < 0) {
        rtp_receiver_close_ports(context->receiver, &line->ports);
        return false;
    }
    struct track_offer offer = track_offer_of(stream);
    line->track = track_new(fd, &offer, start.monotonic);
    rtp_receiver_attach(context->receiver, &line->ports, line->track);
    finalizer_watch(context->finalizer, line->opened);
    return true;
}

/* The track must already be detached from its ports. */
static void close_recording(struct session *session, struct track *track,
                            struct open_recording *opened)
{
    struct recording *recording = opened->recording;
    char *missing = track_end(track, recording);
    session->failed += strcmp(recording->outcome, OUTCOME_FAILED) == 0;
    session->recorded += strcmp(recording->outcome, OUTCOME_RECORDED) == 0;
    finalizer_close(session->context->finalizer, opened, missing ? missing : recording->outcome);
    free(missing);
}

static void end_line(struct session *session, struct media_line *line)
{
    if (!line->track)
        return;
    rtp_receiver_close_ports(session->context->receiver, &line->ports);
    close_recording(session, line->track, line->opened);
    *line = (struct media_line){0};
}

static void close_call(struct session *session, struct open_recording *opened, const char *cause)
{
    char *reason = mem_format("%s; %s",
                              session->failed     ? OUTCOME_FAILED
                              : session->recorded ? OUTCOME_RECORDED
                                                  : OUTCOME_NO_MEDIA,
                              cause);
    finalizer_close(session->context->finalizer, opened, reason);
    session->recorded = session->failed = 0;
    free(reason);
}

/* Continues the stream in a new file, on the same ports and with the same keys. */
static void move_line(struct session *session, struct media_line *line,
                      const struct sdp_stream *stream, struct clock_pair start)
{
    struct recorder_context *context = session->context;
    struct open_recording *opened = NULL;
    struct error err;
    int fd = open_recording(session, stream, line->opened->recording->speaker, start.instant,
                            &opened, &err);
    if (fd < 0)
        return;
    rtp_receiver_lock(context->receiver, &line->ports);
    struct track *old = track_split(line->track, fd, start.monotonic);
    rtp_receiver_unlock(context->receiver);
    close_recording(session, old, line->opened);
    line->opened = opened;
    finalizer_watch(context->finalizer, opened);
}

/* A file belongs to one call, so if the real call id arrives late, the recording is restarted. */
static void move_to_call(struct session *session, const char *call_id)
{
    struct recorder_event_header header = recorder_event_header_copy(&session->header);
    struct error err;
    free(header.call_id);
    header.call_id = mem_copy(call_id);
    struct open_recording *old = session->opened, *opened = log_start(session, &header, &err);
    if (!opened) {
        recorder_event_header_free(&header);
        return;
    }
    session->first_call_id = mem_copy(session->header.call_id);
    char *cause = mem_format("it goes on under %s", call_id);
    recorder_event_header_free(&session->header);
    session->header = header;
    session->opened = opened;
    session->has_own_call_id = false;
    struct clock_pair start = clock_pair_now();
    for (size_t i = 0; i < session->offer.count; i++)
        if (session->lines[i].track)
            move_line(session, &session->lines[i], &session->offer.streams[i], start);
    close_call(session, old, cause);
    free(cause);
}

void session_handle_metadata(struct session *session, const struct siprec_request *request)
{
    struct recorder_context *context = session->context;
    struct error err;
    session->last_request = timestamp_monotonic();
    if (!session->header.incident_id)
        session->header.incident_id = mem_copy(request->incident_id);
    if (session->has_own_call_id && request->call_id)
        move_to_call(session, request->call_id);
    for (size_t i = 0; i < request->metadata_count; i++)
        outbox_post(context->paths.outbox, &session->header,
                    &(struct recorder_event){"SIPRECMetadata", timestamp_now(),
                                             .metadata = &request->metadata[i]},
                    &err);
    for (size_t i = 0; i < session->offer.count; i++) {
        const char *speaker = siprec_request_speaker(request, session->offer.streams[i].label);
        if (speaker && session->lines[i].opened)
            finalizer_set_speaker(context->finalizer, session->lines[i].opened, speaker);
    }
}

static void log_failure(struct session *session, const struct sdp_stream *stream,
                        const char *reason)
{
    struct error err;
    struct recorder_event event = {"RecordingFailed", timestamp_now(),
                                   .sdp = stream ? stream->sdp : NULL,
                                   .label = stream ? stream->label : NULL, .reason = reason};
    outbox_post(session->context->paths.outbox, &session->header, &event, &err);
}

static bool is_same_stream(const struct media_line *line, const struct sdp_stream *stream)
{
    const struct recording *recording = line->opened->recording;
    return recording->kind == stream->kind &&
           (!stream->label || !recording->label || text_same(stream->label, recording->label));
}

/* Applies a stream of a new offer. Returns false if it should be recorded but cannot be. */
static bool update_line(struct session *session, struct media_line *line,
                        const struct sdp_stream *stream, const char *speaker,
                        struct clock_pair start, struct error *err)
{
    struct rtp_receiver *receiver = session->context->receiver;
    if (line->track && is_same_stream(line, stream)) {
        struct track_offer offer = track_offer_of(stream);
        rtp_receiver_lock(receiver, &line->ports);
        track_update(line->track, &offer);
        rtp_receiver_unlock(receiver);
        return true;
    }
    end_line(session, line);
    if (stream->refusal && stream->refusal != line->refusal) {
        error_set(err, "the %.20s stream is declined: %s", stream->media, stream->refusal);
        log_failure(session, stream, err->text);
    }
    line->refusal = stream->refusal;
    if (!stream->kind || start_line(session, line, stream, speaker, start, err))
        return true;
    log_error("a stream cannot be recorded: %s", err->text);
    log_failure(session, stream, err->text);
    return false;
}

/* RFC 3264 requires a new version exactly when something has changed. */
static void write_answer(struct session *session)
{
    const char *host = session->context->media_host;
    const char *family = strchr(host, ':') ? "IP6" : "IP4";
    struct buf sections = {0};
    for (size_t i = 0; i < session->offer.count; i++) {
        const struct track *track = session->lines[i].track;
        sdp_offer_write(&session->offer.streams[i],
                        (struct sdp_reply){track ? session->lines[i].ports.number : 0,
                                           track ? track_crypto(track) : NULL, false},
                        &sections);
    }
    session->version += !session->sections || strcmp(session->sections, buf_text(&sections)) != 0;
    free(session->sections);
    free(session->sdp);
    session->sections = buf_take(&sections);
    session->sdp = mem_format(
        "v=0\r\no=i3recorder %" PRId64 " %" PRId64 " IN %s %s\r\ns=-\r\nc=IN %s %s\r\nt=0 0\r\n%s",
        session->origin, session->version, family, host, family, host, session->sections);
}

enum offer_result session_handle_request(struct session *session,
                                         const struct siprec_request *request, struct error *err)
{
    struct sdp_offer offer = {0};
    bool is_first = !session->sdp;
    session_handle_metadata(session, request);
    if (!request->sdp_count && !is_first)
        return OFFER_ACCEPTED;
    bool ok = request->sdp_count || FAIL(err, "the INVITE has no SDP offer");
    for (size_t i = 0; ok && i < request->sdp_count; i++)
        ok = sdp_offer_read(&offer, request->sdps[i].data, request->sdps[i].len, sdes_is_usable,
                            err);
    ok = ok && (offer.count || FAIL(err, "the SDP has no m= line"));
    if (!ok) {
        sdp_offer_free(&offer);
        log_failure(session, NULL, err->text);
        return OFFER_INVALID;
    }
    struct clock_pair start = clock_pair_now();
    for (size_t i = offer.count; i < session->offer.count; i++)
        end_line(session, &session->lines[i]);
    for (size_t i = 0; i < offer.count && (ok || !is_first); i++)
        ok = update_line(session, &session->lines[i], &offer.streams[i],
                         siprec_request_speaker(request, offer.streams[i].label), start, err);
    sdp_offer_free(&session->offer);
    session->offer = offer;
    write_answer(session);
    return ok || !is_first ? OFFER_ACCEPTED : OFFER_NO_RESOURCES;
}

const char *session_sdp(const struct session *session)
{
    return session->sdp;
}

int64_t session_last_activity(struct session *session)
{
    int64_t last = session->last_request;
    for (size_t i = 0; i < session->offer.count; i++) {
        const struct media_line *line = &session->lines[i];
        if (!line->track)
            continue;
        rtp_receiver_lock(session->context->receiver, &line->ports);
        last = line->track->last_packet > last ? line->track->last_packet : last;
        rtp_receiver_unlock(session->context->receiver);
    }
    return last;
}

void session_end(struct session *session, const char *cause)
{
    for (size_t i = 0; i < session->offer.count; i++)
        end_line(session, &session->lines[i]);
    char *whole = session->first_call_id
                      ? mem_format("%s; it began under %s", cause, session->first_call_id)
                      : mem_copy(cause);
    close_call(session, session->opened, whole);
    free(whole);
    session_free(session);
}
