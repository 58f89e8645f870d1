#include "recorder/sip/session.h"

#include <inttypes.h>
#include <string.h>

#include "recorder/sip/call_names.h"
#include "recorder/sip/media_line.h"
#include "util/log.h"
#include "util/text.h"

#define ANSWER_TIME SECOND /* far less than the sound that a socket's buffer holds */

enum awaited_answer {
    AWAITS_NOTHING,
    AWAITS_ANSWER,
    AWAITS_FIRST_ANSWER /* ports are open, and nothing is recorded yet */
};

struct session {
    struct recorder_context *context;
    char *sip_call_id, *peer;
    struct call_names names;
    struct recorded_call *calls; /* those that are open, newest first */
    struct sdp_offer offer;
    struct media_line lines[SDP_STREAMS_MAX];
    enum awaited_answer awaits;
    struct clock_pair offered; /* when we last made an offer */
    int64_t last_request;
    int64_t origin, version; /* of our SDP */
    char *sections, *sdp;
};

static struct clock_pair clock_pair_now(void)
{
    return (struct clock_pair){timestamp_now(), timestamp_monotonic()};
}

struct session *session_new(struct recorder_context *context, const char *sip_call_id,
                            const char *peer)
{
    struct session *session = mem_alloc(sizeof *session);
    session->context = context;
    session->sip_call_id = text_clip(sip_call_id);
    session->peer = mem_copy(peer);
    session->names.domain = context->element_id;
    session->origin = timestamp_now();
    for (size_t i = 0; i < COUNT_OF(session->lines); i++)
        session->lines[i].context = context;
    return session;
}

static struct recorded_call *find_call(const struct session *session, const char *call_id)
{
    struct recorded_call *call = call_id ? session->calls : NULL;
    while (call && !id_same(call->opened->header.call_id, call_id))
        call = call->next;
    return call;
}

/* Returns the call of this name, which it begins if need be; or NULL. */
static struct recorded_call *open_call(struct session *session, const struct call_name *name,
                                       struct error *err)
{
    struct recorder_context *context = session->context;
    struct recorded_call *call = find_call(session, name->id);
    if (call)
        return call;
    const struct recorded_call *unnamed = find_call(session, name->generated);
    const char *incident = call_names_incident(&session->names, name->id);
    char *incident_id =
        mem_copy(incident || !unnamed ? incident : unnamed->opened->header.incident_id);
    struct recorder_event_header header = {context->agency_id, context->element_id,  name->id,
                                           incident_id,        session->sip_call_id, session->peer};
    if ((call = recorded_call_begin(context, &header, err))) {
        call->first_call_id = unnamed ? mem_copy(name->generated) : NULL;
        call->next = session->calls;
        session->calls = call;
    } else {
        log_error("a call cannot be recorded: %s", err->text);
    }
    free(incident_id);
    return call;
}

static bool is_in_use(const struct session *session, const struct recorded_call *call)
{
    for (size_t i = 0; i < COUNT_OF(session->lines); i++)
        if (session->lines[i].call == call)
            return true;
    return id_same(call->opened->header.call_id, session->names.current.id);
}

static char *why_it_ended(const struct session *session, const struct recorded_call *ended)
{
    for (const struct recorded_call *call = session->calls; call; call = call->next)
        if (text_same(call->first_call_id, ended->opened->header.call_id))
            return mem_format("it goes on under %s", call->opened->header.call_id);
    return mem_copy("the session went on to another call");
}

static void end_unused_calls(struct session *session)
{
    for (struct recorded_call **link = &session->calls, *call; (call = *link);) {
        if (is_in_use(session, call)) {
            link = &call->next;
            continue;
        }
        char *cause = why_it_ended(session, call);
        *link = call->next;
        recorded_call_end(call, cause);
        free(cause);
    }
}

/* An id that came in a header alone gets an event at once, so that the incident leads here. */
static void update_incident(struct session *session, struct recorded_call *call,
                            const struct siprec_request *request)
{
    struct recorder_event_header *header = &call->opened->header;
    const char *incident = call_names_incident(&session->names, header->call_id);
    if (!incident || (header->incident_id && id_same(header->incident_id, incident)))
        return;
    free(header->incident_id);
    header->incident_id = mem_copy(incident);
    for (size_t i = 0; i < COUNT_OF(session->lines); i++)
        if (session->lines[i].call == call)
            media_line_set_incident(&session->lines[i], incident);
    if (request->metadata_count)
        return;
    struct buf text = {0};
    buf_printf(&text, "Call-Info: <%s>;purpose=emergency-IncidentId", incident);
    recorded_call_log(
        call, &(struct recorder_event){"SIPRECMetadata", timestamp_now(), .metadata = &text});
    buf_free(&text);
}

static bool begin_request(struct session *session, const struct siprec_request *request,
                          struct error *err)
{
    session->last_request = timestamp_monotonic();
    call_names_apply(&session->names, request);
    return open_call(session, &session->names.current, err) != NULL;
}

/* The metadata is logged last, so that a call which has ended does not name the next caller. */
static void finish_request(struct session *session, const struct siprec_request *request)
{
    end_unused_calls(session);
    for (struct recorded_call *call = session->calls; call; call = call->next) {
        update_incident(session, call, request);
        for (size_t i = 0; i < request->metadata_count; i++)
            recorded_call_log(call, &(struct recorder_event){"SIPRECMetadata", timestamp_now(),
                                                             .metadata = &request->metadata[i]});
    }
    struct recorded_call *current = find_call(session, session->names.current.id);
    if (current && request->key)
        recorded_call_log(current, &(struct recorder_event){"LegacyDigits", timestamp_now(),
                                                            .digits = (char[]){request->key, 0}});
}

/* If the stream's call cannot be begun, its line ends and the result has no call. */
static struct line_owner owner_of(struct session *session, size_t index, struct error *err)
{
    const struct metadata *metadata = &session->names.metadata;
    const char *label = session->offer.streams[index].label;
    const struct metadata_participant *sender;
    size_t senders = metadata_senders(metadata, metadata_stream_of(metadata, label), &sender);
    const struct call_name *name = call_names_of_stream(&session->names, label);
    const struct metadata_session *theirs =
        senders ? metadata_session_of(metadata, sender->session) : NULL;
    if (theirs && theirs->has_stopped && !id_same(theirs->call.id, name->id))
        senders = 0; /* they sent it in a call that is over */
    struct line_owner owner = {.call = open_call(session, name, err),
                               .speaker = senders == 1 ? sender->name : NULL,
                               .participant = senders == 1 ? sender->id : NULL,
                               .is_mix = senders > 1};
    if (!owner.call)
        media_line_end(&session->lines[index]);
    return owner;
}

static void update_owners(struct session *session)
{
    struct clock_pair now = clock_pair_now();
    struct error logged;
    for (size_t i = 0; i < session->offer.count; i++) {
        const struct sdp_stream *stream = &session->offer.streams[i];
        if (!stream->kind && !stream->refusal)
            continue;
        struct line_owner owner = owner_of(session, i, &logged);
        if (owner.call)
            media_line_set_owner(&session->lines[i], stream, owner, now);
    }
}

/* Returns false if a stream that should be recorded cannot be. */
static bool apply_streams(struct session *session, struct clock_pair start, struct error *err)
{
    bool ok = true;
    for (size_t i = 0; i < COUNT_OF(session->lines); i++) {
        const struct sdp_stream *stream =
            i < session->offer.count ? &session->offer.streams[i] : NULL;
        if (!stream || (!stream->kind && !stream->refusal)) {
            media_line_end(&session->lines[i]);
            continue;
        }
        struct line_owner owner = owner_of(session, i, err);
        ok &= owner.call && media_line_apply(&session->lines[i], stream, owner, start, err);
    }
    return ok;
}

/* RFC 3264 requires a new version exactly when something has changed. */
static void write_sdp(struct session *session, bool is_offer)
{
    const char *host = session->context->media_host;
    const char *family = strchr(host, ':') ? "IP6" : "IP4";
    struct buf sections = {0};
    for (size_t i = 0; i < session->offer.count; i++)
        media_line_describe(&session->lines[i], &session->offer.streams[i], is_offer, &sections);
    session->version += !session->sections || strcmp(session->sections, buf_text(&sections)) != 0;
    free(session->sections);
    free(session->sdp);
    session->sections = buf_take(&sections);
    session->sdp = mem_format(
        "v=0\r\no=i3recorder %" PRId64 " %" PRId64 " IN %s %s\r\ns=-\r\nc=IN %s %s\r\nt=0 0\r\n%s",
        session->origin, session->version, family, host, family, host, session->sections);
}

static bool read_sdp(const struct siprec_request *request, struct sdp_offer *offer,
                     struct error *err)
{
    for (size_t i = 0; i < request->sdp_count; i++)
        if (!sdp_offer_read(offer, request->sdps[i].data, request->sdps[i].len, sdes_is_usable,
                            err))
            return false;
    return true;
}

/* An offer may remove every stream. It may not consist of streams that we must decline. */
static bool is_usable(struct session *session, const struct sdp_offer *offer, struct error *err)
{
    bool has_refusal = false;
    for (size_t i = 0; i < offer->count; i++) {
        if (offer->streams[i].kind)
            return true;
        has_refusal |= offer->streams[i].refusal != NULL;
    }
    if (!has_refusal)
        return offer->count || !session->offer.count || FAIL(err, "the SDP has no m= line");
    for (size_t i = 0; i < offer->count; i++) {
        const struct sdp_stream *stream = &offer->streams[i];
        if (!stream->refusal)
            continue;
        struct recorded_call *call =
            open_call(session, call_names_of_stream(&session->names, stream->label), err);
        if (call)
            media_line_log_refusal(call, stream);
        error_set(err, "no stream can be recorded: %s", stream->refusal);
    }
    return false;
}

/*
 * A first offer that fails in part is refused, so that the client can try another recorder, unless
 * only MSRP over TLS is lacking: that is a matter of settings, and the call should not be lost.
 */
static bool lacks_resources(const struct session *session)
{
    bool is_recording = false;
    for (size_t i = 0; i < session->offer.count; i++) {
        const struct sdp_stream *stream = &session->offer.streams[i];
        if (stream->kind && stream->kind != MEDIA_MESSAGE && !session->lines[i].opened)
            return true;
        is_recording |= session->lines[i].opened != NULL;
    }
    return !is_recording;
}

static enum offer_result answer_offer(struct session *session, const struct siprec_request *request,
                                      struct error *err)
{
    struct sdp_offer offer = {0};
    if (!read_sdp(request, &offer, err) || !is_usable(session, &offer, err)) {
        sdp_offer_free(&offer);
        update_owners(session);
        return OFFER_UNUSABLE;
    }
    sdp_offer_free(&session->offer);
    session->offer = offer;
    session->awaits = AWAITS_NOTHING;
    if (!apply_streams(session, clock_pair_now(), err) && !session->sdp && lacks_resources(session))
        return OFFER_NO_RESOURCES;
    write_sdp(session, false);
    return OFFER_ACCEPTED;
}

/* The metadata tells how many streams the client has. Without it, there are two parties. */
static bool make_first_offer(struct session *session, struct error *err)
{
    const struct metadata *metadata = &session->names.metadata;
    struct strlist labels = {0};
    for (size_t i = 0; i < metadata->stream_count; i++)
        if (metadata->streams[i].label)
            strlist_add(&labels, metadata->streams[i].label);
    if (!labels.count)
        strlist_add_words(&labels, "1 2");
    sdp_offer_make(&session->offer, &labels);
    strlist_free(&labels);
    bool ok = true;
    for (size_t i = 0; ok && i < session->offer.count; i++)
        ok = media_line_reserve(&session->lines[i], err);
    if (!ok) {
        sdp_offer_free(&session->offer);
        apply_streams(session, session->offered, err);
    }
    return ok;
}

static enum offer_result make_offer(struct session *session, struct error *err)
{
    bool is_first = !session->offer.count;
    session->offered = clock_pair_now();
    update_owners(session);
    if (is_first && !make_first_offer(session, err))
        return OFFER_NO_RESOURCES;
    session->awaits = is_first ? AWAITS_FIRST_ANSWER : AWAITS_ANSWER;
    write_sdp(session, true);
    return OFFER_ACCEPTED;
}

/* Media is recorded even if the answer is late, or never comes. */
static void record_as_offered(struct session *session)
{
    struct error logged;
    if (session->awaits != AWAITS_FIRST_ANSWER)
        return;
    session->awaits = AWAITS_ANSWER;
    apply_streams(session, session->offered, &logged);
}

enum offer_result session_handle_offer(struct session *session,
                                       const struct siprec_request *request, struct error *err)
{
    record_as_offered(session);
    if (!begin_request(session, request, err) && !session->sdp)
        return OFFER_NO_RESOURCES;
    enum offer_result result =
        request->sdp_count ? answer_offer(session, request, err) : make_offer(session, err);
    finish_request(session, request);
    return result;
}

static void take_answer(struct session *session, const struct siprec_request *request)
{
    struct sdp_offer answer = {0};
    struct error err;
    bool is_first = session->awaits == AWAITS_FIRST_ANSWER;
    if (!read_sdp(request, &answer, &err)) {
        sdp_offer_free(&answer);
        error_set(&err, "the client's answer is ignored: %s", err.text);
        session_log_refusal(session, err.text);
    }
    for (size_t i = 0; i < session->offer.count; i++)
        if (!session->lines[i].opened && !session->lines[i].ports.number)
            session->offer.streams[i].kind = MEDIA_NONE; /* it was offered with no port */
    sdp_offer_take_answer(&session->offer, &answer, is_first);
    session->awaits = AWAITS_NOTHING;
    apply_streams(session, is_first ? session->offered : clock_pair_now(), &err);
}

void session_handle_ack(struct session *session, const struct siprec_request *request)
{
    struct error logged;
    begin_request(session, request, &logged);
    if (session->awaits)
        take_answer(session, request);
    else
        update_owners(session);
    finish_request(session, request);
}

void session_handle_metadata(struct session *session, const struct siprec_request *request)
{
    struct error logged;
    record_as_offered(session);
    begin_request(session, request, &logged);
    update_owners(session);
    finish_request(session, request);
}

void session_log_refusal(struct session *session, const char *reason)
{
    struct recorded_call *call = find_call(session, session->names.current.id);
    if (call)
        recorded_call_log_failure(call, NULL, NULL, reason);
}

const char *session_sdp(const struct session *session)
{
    return session->sdp;
}

int64_t session_tick(struct session *session)
{
    int64_t last = session->last_request;
    if (timestamp_monotonic() - session->offered.monotonic > ANSWER_TIME)
        record_as_offered(session);
    for (size_t i = 0; i < session->offer.count; i++) {
        int64_t activity = media_line_last_activity(&session->lines[i]);
        last = activity > last ? activity : last;
    }
    return last;
}

void session_end(struct session *session, const char *cause)
{
    record_as_offered(session);
    for (size_t i = 0; i < COUNT_OF(session->lines); i++)
        media_line_end(&session->lines[i]);
    for (struct recorded_call *call; (call = session->calls);) {
        session->calls = call->next;
        recorded_call_end(call, cause);
    }
    call_names_free(&session->names);
    sdp_offer_free(&session->offer);
    free(session->sip_call_id);
    free(session->peer);
    free(session->sections);
    free(session->sdp);
    free(session);
}
