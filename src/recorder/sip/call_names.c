#include "recorder/sip/call_names.h"

#include <string.h>

#include "event/id.h"

/* The call ids that a request gives outside any session's part of the metadata. Each may be NULL.
 */
struct given_ids {
    const char *header, *loose;
    bool is_header_new, is_loose_new;
};

/* The metadata's sessions that have not stopped, before a request's ids are given out. */
struct live_sessions {
    size_t count;
    bool has_new;
    bool are_one_call;    /* of those that are not new */
    bool are_named_alike; /* the metadata names the same call for all */
};

static bool is_same_id(const char *a, const char *b)
{
    return a && b && id_same(a, b);
}

static void replace(char **member, const char *value)
{
    char *copy = mem_copy(value);
    free(*member);
    *member = copy;
}

static bool is_generated(const struct call_name *call)
{
    return is_same_id(call->id, call->generated);
}

static void copy_name(struct call_name *to, const struct call_name *from)
{
    replace(&to->id, from->id);
    replace(&to->generated, from->generated);
}

static void generate_name(struct call_name *call, const char *domain)
{
    char *id = id_format("callid", id_new(), domain);
    copy_name(call, &(struct call_name){id, id});
    free(id);
}

/* An id that replaces a generated one names the same call. Any other names a new call. */
static void rename_call(struct call_name *call, const char *id)
{
    if (is_same_id(call->id, id))
        return;
    if (!is_generated(call))
        replace(&call->generated, NULL);
    replace(&call->id, id);
}

static bool is_named_by_session(const struct metadata *metadata, const char *id)
{
    for (size_t i = 0; i < metadata->session_count; i++)
        if (is_same_id(metadata->sessions[i].named_call, id) ||
            is_same_id(metadata->sessions[i].incident_id, id))
            return true;
    return false;
}

/*
 * Returns the first id of this kind that is not in `known`, or else the first at all, or NULL. The
 * request's ids, if it has any, replace `known`.
 */
static const char *find_loose(const struct metadata *metadata, const struct siprec_request *request,
                              const char *kind, struct strlist *known, bool *is_new)
{
    struct strlist found = {0};
    const char *chosen = NULL;
    *is_new = false;
    for (size_t i = 0; i < request->metadata_count; i++)
        metadata_find_ids(buf_text(&request->metadata[i]), kind, &found);
    for (size_t i = 0; i < found.count && !*is_new; i++) {
        if (is_named_by_session(metadata, found.items[i]))
            continue;
        *is_new = !strlist_has(known, found.items[i]);
        chosen = *is_new || !chosen ? found.items[i] : chosen;
    }
    if (found.count) {
        strlist_free(known);
        *known = found;
    }
    return chosen;
}

static struct live_sessions survey(const struct metadata *metadata)
{
    struct live_sessions live = {.are_one_call = true, .are_named_alike = true};
    const char *call = NULL, *named = NULL;
    for (size_t i = 0; i < metadata->session_count; i++) {
        const struct metadata_session *session = &metadata->sessions[i];
        live.has_new |= !session->call.id;
        if (session->has_stopped)
            continue;
        named = live.count++ ? named : session->named_call;
        call = call ? call : session->call.id;
        live.are_named_alike &= is_same_id(named, session->named_call);
        live.are_one_call &= !session->call.id || is_same_id(call, session->call.id);
    }
    return live;
}

static const char *new_id_of(struct given_ids given)
{
    return given.is_header_new ? given.header : given.is_loose_new ? given.loose : NULL;
}

/* Returns the id that this request gives a session, or NULL. */
static const char *id_for(const struct metadata_session *session, struct given_ids given,
                          struct live_sessions live)
{
    bool is_new = !session->call.id;
    if (session->is_renamed)
        return given.is_header_new && live.are_named_alike && !session->has_stopped
                   ? given.header
                   : session->named_call;
    if (is_new && new_id_of(given))
        return new_id_of(given);
    if (is_new)
        return given.header ? given.header : live.count == 1 ? given.loose : NULL;
    bool may_change = !live.has_new && !session->has_stopped &&
                      (live.are_one_call || is_generated(&session->call));
    return may_change ? new_id_of(given) : NULL;
}

/* The sessions of one group are legs of one call, as after a transfer. */
static void begin_session(struct call_names *names, struct metadata_session *session)
{
    const struct metadata *metadata = &names->metadata;
    const struct call_name *call = names->is_current_taken ? NULL : &names->current;
    for (size_t i = 0; session->group && i < metadata->session_count; i++) {
        const struct metadata_session *other = &metadata->sessions[i];
        if (other->call.id && other->group && strcmp(other->group, session->group) == 0)
            call = &other->call;
    }
    if (call)
        copy_name(&session->call, call);
    else
        generate_name(&session->call, names->domain);
    names->is_current_taken = true;
}

/* A new session that lists no stream takes over those that no live session has. */
static void inherit_streams(struct metadata *metadata, const struct metadata_session *session)
{
    for (size_t i = 0; i < metadata->stream_count; i++)
        if (metadata_session_of(metadata, metadata->streams[i].session) == session)
            return;
    for (size_t i = 0; i < metadata->stream_count; i++) {
        struct metadata_stream *stream = &metadata->streams[i];
        const struct metadata_session *owner = metadata_session_of(metadata, stream->session);
        const struct metadata_participant *sender;
        metadata_senders(metadata, stream, &sender);
        if ((owner && owner->has_stopped) ||
            (sender && metadata_session_of(metadata, sender->session) == session))
            replace(&stream->session, session->id);
    }
}

static void name_sessions(struct call_names *names, struct given_ids given)
{
    struct metadata *metadata = &names->metadata;
    struct live_sessions live = survey(metadata);
    for (size_t i = 0; i < metadata->session_count; i++) {
        struct metadata_session *session = &metadata->sessions[i];
        const char *id = id_for(session, given, live);
        bool is_new = !session->call.id;
        if (is_new)
            begin_session(names, session);
        if (is_new && !session->has_stopped)
            inherit_streams(metadata, session);
        if (id)
            rename_call(&session->call, id);
        if ((id || is_new) && (!session->has_stopped || !live.count))
            copy_name(&names->current, &session->call);
    }
    if (live.count || live.has_new || !new_id_of(given))
        return;
    rename_call(&names->current, new_id_of(given));
    names->is_current_taken = false;
    for (size_t i = 0; i < metadata->stream_count; i++)
        replace(&metadata->streams[i].session, NULL);
}

static void read_metadata(struct metadata *metadata, const struct siprec_request *request)
{
    for (size_t i = 0; i < metadata->session_count; i++) {
        struct metadata_session *session = &metadata->sessions[i];
        session->is_named = session->is_renamed = false;
        replace(&session->incident_id, NULL);
    }
    for (size_t i = 0; i < request->metadata_count; i++)
        metadata_read(metadata, &request->metadata[i]);
}

void call_names_apply(struct call_names *names, const struct siprec_request *request)
{
    struct metadata *metadata = &names->metadata;
    struct given_ids given = {.header = request->call_id,
                              .is_header_new = request->call_id &&
                                               !is_same_id(request->call_id, names->header_call)};
    bool unused;
    if (!names->current.id)
        generate_name(&names->current, names->domain);
    bool was_named = !is_generated(&names->current);
    char *before = mem_copy(names->current.id);
    read_metadata(metadata, request);
    given.loose = find_loose(metadata, request, "callid", &names->loose_calls, &given.is_loose_new);
    name_sessions(names, given);
    if (was_named && !request->metadata_count && !id_same(before, names->current.id))
        metadata_forget_participants(metadata); /* they were in the previous call */
    free(before);
    if (request->call_id)
        replace(&names->header_call, request->call_id);
    replace(&names->header_incident, request->incident_id);
    replace(&names->header_incident_call, request->call_id ? request->call_id : names->current.id);
    replace(&names->loose_incident,
            find_loose(metadata, request, "incidentid", &names->loose_incidents, &unused));
}

const struct call_name *call_names_of_stream(const struct call_names *names, const char *label)
{
    const struct metadata *metadata = &names->metadata;
    const struct metadata_stream *stream = metadata_stream_of(metadata, label);
    const struct metadata_session *session =
        stream ? metadata_session_of(metadata, stream->session) : NULL;
    return session ? &session->call : &names->current;
}

const char *call_names_incident(const struct call_names *names, const char *call_id)
{
    if (names->header_incident && id_same(names->header_incident_call, call_id))
        return names->header_incident;
    for (size_t i = 0; i < names->metadata.session_count; i++) {
        const struct metadata_session *session = &names->metadata.sessions[i];
        if (session->incident_id && id_same(session->call.id, call_id))
            return session->incident_id;
    }
    return id_same(names->current.id, call_id) ? names->loose_incident : NULL;
}

void call_names_free(struct call_names *names)
{
    metadata_free(&names->metadata);
    copy_name(&names->current, &(struct call_name){0});
    strlist_free(&names->loose_calls);
    strlist_free(&names->loose_incidents);
    free(names->header_call);
    free(names->header_incident);
    free(names->header_incident_call);
    free(names->loose_incident);
}
