/*
 * The CFATS protocol state machine for one connection, with no socket or timer of its own. Each
 * call is one step: it leaves records in records.group and at most one message in `reply`. The
 * owner takes both, makes the records durable, sends the message, and calls cfats_session_resume
 * before the next step.
 */
#ifndef CFATS_SESSION_H
#define CFATS_SESSION_H

#include "cfats/operators.h"
#include "cfats/premises/premises.h"
#include "cfats/record/reply.h"

enum cfats_state {
    CFATS_CONNECTED, /* no Open yet */
    CFATS_OPENING,   /* our Open is not acknowledged yet */
    CFATS_UP,
    CFATS_PROBING, /* our Alive is not acknowledged yet */
    CFATS_CLOSING, /* our Close is not acknowledged yet; nothing more is sent */
    CFATS_CLOSED   /* nothing more is sent */
};

/* The configuration that all sessions share. */
struct cfats_rules {
    const struct settings *settings;
    const struct cfats_operators *operators;
    const struct record_signer *author;
    const struct cfats_premises *premises; /* may be NULL */
};

struct cfats_session {
    const struct cfats_rules *rules;
    struct net_address peer;
    struct cfats_records records;
    struct cfats_reply reply;
    enum cfats_state state;
    int64_t deadline; /* monotonic; when to call cfats_session_expire */
    int64_t wait;     /* if not 0, the timeout to start once this step's message is sent */
    char *call_id;
    struct net_text peer_text;
    char *operator_id; /* in upper case; NULL until an Open is accepted */
    char *operator_name;
    const struct cfats_operator *listed_operator; /* NULL if no operators are listed */
    bool is_test;
    int next_id;     /* ours */
    int expected_id; /* the peer's, or CFATS_NO_NUMBER */
    int first_open_id;
    int opens_sent;
    int awaited_id; /* of our last message that needs an Acknowledge */
    int refusals;   /* before an Open */
    char *end_reason;
};

/* Writes the StartCall. The session must not move afterwards, and `listener` must outlive it. */
void cfats_session_begin(struct cfats_session *session, const struct cfats_rules *rules,
                         const char *listener, const struct net_address *peer);

/* An Alarm gets a not-OK unless `can_commit`. */
void cfats_session_receive(struct cfats_session *session, const struct cfats_frame *frame,
                           int64_t arrived, bool can_commit);
void cfats_session_expire(struct cfats_session *session);

/* Ends the session from our side, with a Close if it was opened. `name` names the step. */
void cfats_session_close(struct cfats_session *session, const char *name, const char *reason);

/* Ends the session without sending anything. */
void cfats_session_abort(struct cfats_session *session, const char *reason);

void cfats_session_resume(struct cfats_session *session, int64_t now);

/* Writes the EndCall. */
void cfats_session_end(struct cfats_session *session, uint64_t received_bytes, uint64_t sent_bytes);
void cfats_session_free(struct cfats_session *session);

bool cfats_session_is_over(const struct cfats_session *session); /* closing or closed */

#endif
