/*
 * The non-blocking socket of one connection. It tracks which messages the peer's TCP has
 * acknowledged.
 */
#ifndef CFATS_SOCKET_H
#define CFATS_SOCKET_H

#include "cfats/record/reply.h"

struct cfats_socket {
    int fd;                                        /* -1 once closed */
    bool is_readable;                              /* set by the owner when epoll says so */
    bool is_eof;                                   /* nothing more will be read */
    bool is_broken;                                /* nothing more can be written */
    bool is_shut;                                  /* we have shut down the sending side */
    int error;                                     /* the errno that broke it, or 0 */
    uint64_t received, queued, written, confirmed; /* in bytes, since the start */
    struct buf unwritten;
    struct cfats_reply *unconfirmed; /* oldest first */
    size_t unconfirmed_count;
};

/* Returns the number of bytes read, or 0 if none are available now. */
size_t cfats_socket_read(struct cfats_socket *sock, char *bytes, size_t room);

/* Takes ownership of the reply, leaving it zeroed. */
void cfats_socket_queue(struct cfats_socket *sock, struct cfats_reply *reply);

/*
 * Writes what it can, and notes the delay of each alarm's Acknowledge that went out. If nothing is
 * left and `is_last` is set, shuts down the sending side.
 */
void cfats_socket_write(struct cfats_socket *sock, struct cfats_records *records, bool is_last);

/* Asks the kernel what the peer has received. Returns the number of bytes still unconfirmed. */
uint64_t cfats_socket_confirm(struct cfats_socket *sock);

/* Closes the socket at once. What the peer has not received is then never sent. */
void cfats_socket_close(struct cfats_socket *sock);

/* Closes the socket, and records each message that was not delivered. */
void cfats_socket_end(struct cfats_socket *sock, struct cfats_records *records);

#endif
