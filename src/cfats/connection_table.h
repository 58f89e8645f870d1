/* All the connections: who gets in, who must make way, and whose turn it is. Times are steady. */
#ifndef CFATS_CONNECTION_TABLE_H
#define CFATS_CONNECTION_TABLE_H

#include "cfats/connection.h"

/* Starts zeroed, but for its services. */
struct cfats_connection_table {
    const struct cfats_services *services;
    struct cfats_connection **connections; /* oldest first */
    size_t count;
    size_t next_unopened;     /* where their turns go on */
    int64_t unknown_peer_due; /* the time up to which the strangers' allowance is spent */
    size_t rejected;          /* since the last record of that */
    struct net_text last_rejected;
    int64_t report_after;
};

/* Takes the socket. NULL if there is no room for it: it is closed unread, and counted. */
struct cfats_connection *cfats_connection_table_admit(struct cfats_connection_table *table, int fd,
                                                      const char *listener,
                                                      const struct net_address *peer, int64_t now);

/* Drops the connection that has gone longest without an Open, from `host` if there is one. */
bool cfats_connection_table_make_room(struct cfats_connection_table *table,
                                      const struct net_address *host);

/* Runs the connections and ends those that are finished. Gives the time to call it again. */
int64_t cfats_connection_table_run(struct cfats_connection_table *table, int64_t now);

/* Starts to close every link, for a shutdown. */
void cfats_connection_table_close_all(struct cfats_connection_table *table, int64_t now);

/* Spools the records that end each connection that a crash left open. */
void cfats_connection_table_recover(const struct cfats_connection_table *table,
                                    size_t damaged_lines);

#endif
