/*
 * The table of CFATS connections: admission, load shedding and scheduling. Times are on the
 * monotonic clock.
 */
#ifndef CFATS_CONNECTION_TABLE_H
#define CFATS_CONNECTION_TABLE_H

#include "cfats/connection.h"

/* Initialise it with zeros and `services`. */
struct cfats_connection_table {
    const struct cfats_services *services;
    struct cfats_connection **connections; /* oldest first */
    size_t count;
    size_t next_unopened;     /* round-robin position among unopened connections */
    int64_t unknown_peer_due; /* rate limit: when their allowance is full again */
    size_t rejected;          /* connections rejected since the last report */
    struct net_text last_rejected;
    int64_t report_after;
};

/*
 * Takes ownership of the socket. If there is no room, closes it unread, counts it and returns NULL.
 */
struct cfats_connection *cfats_connection_table_admit(struct cfats_connection_table *table, int fd,
                                                      const char *listener,
                                                      const struct net_address *peer, int64_t now);

/* Drops the oldest connection without an Open, preferring one from `host`. False if none. */
bool cfats_connection_table_make_room(struct cfats_connection_table *table,
                                      const struct net_address *host);

/* Runs the connections and ends those that are finished. Returns when to call it again. */
int64_t cfats_connection_table_run(struct cfats_connection_table *table, int64_t now);

/* Starts to close every session, for a shutdown. */
void cfats_connection_table_close_all(struct cfats_connection_table *table, int64_t now);

/* Spools the records that end each connection that a crash left open. */
void cfats_connection_table_recover(const struct cfats_connection_table *table,
                                    size_t damaged_lines);

#endif
