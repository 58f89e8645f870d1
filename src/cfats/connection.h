/*
 * Drives one link over its socket, one step at a time: a step's message is sent only when its
 * records are durable, and the next step waits for that. Times are steady.
 */
#ifndef CFATS_CONNECTION_H
#define CFATS_CONNECTION_H

#include "cfats/inbox.h"
#include "cfats/record/commit.h"
#include "cfats/session.h"

/* What all connections share. */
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
    const char *close_step;      /* with close_reason, what cfats_connection_close was told */
    char *close_reason;
    size_t frames_before_close;
    int64_t stalled_since; /* 0 unless the peer has stopped taking what we send */
    int64_t closing_since; /* 0 until the link is over */
    bool is_shutting_down; /* set by the owner: the peer gets only a moment to answer a Close */
    bool is_finished;
};

/* Takes the socket, and spools the StartCall with the connection's marker. */
NEVER_NULL struct cfats_connection *cfats_connection_new(const struct cfats_services *services,
                                                         int fd, const char *listener,
                                                         const struct net_address *peer);

/* Does what can be done now. Gives the time to call it again if nothing else happens. */
int64_t cfats_connection_run(struct cfats_connection *connection, int64_t now);

/* Closes the link once the frames that have come are answered. `step` must be a literal. */
void cfats_connection_close(struct cfats_connection *connection, const char *step,
                            const char *reason);

/* Closes the socket at once. What was read is still logged. */
void cfats_connection_drop(struct cfats_connection *connection, const char *reason);

/* Whether it is not on its way out. */
bool cfats_connection_is_live(const struct cfats_connection *connection);

/* For one that is finished. Spools the EndCall. */
void cfats_connection_end(struct cfats_connection *connection);

#endif
