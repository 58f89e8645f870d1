/*
 * What the metadata of a recording session (RFC 7865) has said so far. An update may be partial
 * (RFC 7866 9.2), so one document alone does not tell who sends a stream, or in which call.
 */
#ifndef RECORDER_SIP_METADATA_H
#define RECORDER_SIP_METADATA_H

#include "util/buf.h"
#include "util/strlist.h"

enum {
    METADATA_ITEMS_MAX = 128 /* of each kind; past that, an old one is forgotten */
};

/* The call that a stream is filed under. */
struct call_name {
    char *id;
    char *generated; /* the id that we gave this call before it had a real one, or NULL */
};

/* A communication session: a call, or one leg of it. */
struct metadata_session {
    char *id, *group;
    char *named_call; /* the last call id that the metadata gave it, or NULL */
    bool has_stopped;
    struct call_name call; /* set by call_names.c, which also clears the next three */
    bool is_renamed;       /* `named_call` has changed */
    bool is_named;         /* a call id was given, changed or not */
    char *incident_id;
};

struct metadata_stream {
    char *id, *label, *session;
};

struct metadata_participant {
    char *id, *name, *session;
    struct strlist sends;  /* ids of streams */
    size_t sends_document; /* the document that they come from */
    bool has_left;
};

/* A zeroed struct is empty. */
struct metadata {
    struct metadata_session *sessions;
    struct metadata_stream *streams;
    struct metadata_participant *participants;
    size_t session_count, stream_count, participant_count;
    size_t documents;
};

/* Applies one document. One that is not XML changes nothing. */
void metadata_read(struct metadata *metadata, const struct buf *document);
void metadata_forget_participants(struct metadata *metadata);
void metadata_free(struct metadata *metadata);

/* These accept NULL, and may return it. */
struct metadata_session *metadata_session_of(const struct metadata *metadata, const char *id);
const struct metadata_stream *metadata_stream_of(const struct metadata *metadata,
                                                 const char *label);

/* Returns how many participants send the stream, and sets `sender` to one of them or to NULL. */
size_t metadata_senders(const struct metadata *metadata, const struct metadata_stream *stream,
                        const struct metadata_participant **sender);

/* Adds the NENA URNs of one kind, "callid" or "incidentid", that are anywhere in the text. */
void metadata_find_ids(const char *text, const char *kind, struct strlist *ids);

#endif
