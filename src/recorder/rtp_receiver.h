/* The RTP ports, and the thread that reads them all. It never waits for SIP or for the logger. */
#ifndef RECORDER_RTP_RECEIVER_H
#define RECORDER_RTP_RECEIVER_H

#include "config/settings.h"
#include "recorder/track.h"

struct receiver;

/* An even port for RTP and the next for RTCP. */
struct ports {
    int sockets[2];
    unsigned number;
};

/* Ports are opened on the host of `local`. */
struct receiver *receiver_start(const struct recorder_settings *settings,
                                const struct net_address *local, struct error *err);
void receiver_stop(struct receiver *receiver); /* after every track is removed */

/* Whether the address is one of recorder.peers, or is loopback if there are none. */
bool receiver_admits(const struct receiver *receiver, const struct net_address *address);

MUST_CHECK bool receiver_open_ports(struct receiver *receiver, struct ports *ports,
                                    struct error *err);
void receiver_attach(struct receiver *receiver, const struct ports *ports, struct track *track);

/* Gives the track, if there is one, all that has arrived. */
void receiver_close_ports(struct receiver *receiver, const struct ports *ports);

/* Around any use of an attached track. Locking first reads what has arrived on the ports. */
void receiver_lock(struct receiver *receiver, const struct ports *ports);
void receiver_unlock(struct receiver *receiver);

#endif
