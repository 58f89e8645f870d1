/*
 * Runs one CFATS session over its socket, one step at a time. A step's message is sent only when
 * its records are durable, and the next step waits for that. Times are on the monotonic clock.
 */
#ifndef CFATS_CONNECTION_H
#define CFATS_CONNECTION_H

#include "cfats/inbox.h"
#include "cfats/record/commit.h"
#include "cfats/session.h"

/* Shared by all connections. */
struct cfats_services {
    struct cfats_rules rules;
    struct cfats_committer *committer;
    struct cfats_spool *spool;
    uint64_t *refusals; /* counts the not-OK Acknowledges */
};

struct cfats_connection {
    const struct cfats_services *services;
    struct cfats_session session;
    struct cfats_socket sock;
    struct cfats_inbox inbox;
    struct cfats_ticket *ticket; /* of the step in progress, or NULL */
    bool is_unknown_peer;        /* no operator may connect from its address */
    const char *close_step;      /* with close_reason, from cfats_connection_close */
    char *close_reason;
    size_t frames_before_close;
    int64_t stalled_since; /* 0 unless the peer has stopped reading */
    int64_t closing_since; /* 0 until the session is closing or closed */
    bool is_shutting_down; /* set by the owner, to shorten the wait for a reply to Close */
    bool is_finished;
};

/* Takes ownership of the socket, and spools the StartCall with the connection's marker. */
NEVER_NULL struct cfats_connection *cfats_connection_new(const struct cfats_services *services,
                                                         int fd, const char *listener,
                                                         const struct net_address *peer);

/* Does the work that is ready. Returns when to call it again if no event comes first. */
int64_t cfats_connection_run(struct cfats_connection *connection, int64_t now);

/* Closes the session after answering the frames already received. `step` must be a literal. */
void cfats_connection_close(struct cfats_connection *connection, const char *step,
                            const char *reason);

/* Closes the socket at once. What was read is still logged. */
void cfats_connection_drop(struct cfats_connection *connection, const char *reason);

/* Whether the connection is neither closing nor closed. */
bool cfats_connection_is_live(const struct cfats_connection *connection);

/* Spools the EndCall and frees the connection. Call it only when `is_finished` is set. */
void cfats_connection_end(struct cfats_connection *connection);

#endif
