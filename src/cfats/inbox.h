/* The queue of frames received on one connection, each with its arrival time. */
#ifndef CFATS_INBOX_H
#define CFATS_INBOX_H

#include "cfats/socket.h"

enum {
    CFATS_INBOX_FRAMES = 32
};

struct cfats_arrival {
    struct cfats_frame frame; /* the inbox owns its bytes */
    int64_t time;
    int64_t monotonic_time;
};

/* A zeroed struct is empty, and reads nothing until it is given a byte limit. */
struct cfats_inbox {
    uint64_t byte_limit;  /* of the stream; past it, nothing is read */
    int64_t idle_timeout; /* after this much silence, a document counts as unfinished */
    bool skip_framing;    /* set when no more frames will be answered */
    struct cfats_framer framer;
    struct cfats_arrival frames[CFATS_INBOX_FRAMES];
    size_t first, count;
    size_t bytes;
    int64_t read_time, read_monotonic_time; /* of the last read */
    int64_t ambiguous_since;
};

/* Reads at most once, and queues as many frames as fit. Returns when to call it again. */
int64_t cfats_inbox_fill(struct cfats_inbox *inbox, struct cfats_socket *sock, int64_t now);

const struct cfats_arrival *cfats_inbox_first(const struct cfats_inbox *inbox); /* or NULL */
void cfats_inbox_drop_first(struct cfats_inbox *inbox);

/* Whether every byte that was read has been consumed. */
bool cfats_inbox_is_empty(const struct cfats_inbox *inbox);
void cfats_inbox_free(struct cfats_inbox *inbox);

#endif
