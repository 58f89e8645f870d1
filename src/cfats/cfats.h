/* The server side of the fire alarm link. docs/cfats.md describes it. */
#ifndef CFATS_CFATS_H
#define CFATS_CFATS_H

#include "base/net.h"
#include "base/settings.h"
#include "ledger/author.h"
#include "store/writer.h"

struct cfats;

/*
 * Binds every cfats.listen address and loads the spool, or gives NULL. The settings, the author and
 * the writer must last until cfats_stop, and no other process may use the data folder's spool.
 */
struct cfats *cfats_open(const struct settings *settings, const char *data_dir,
                         const struct author *author, struct writer *writer, struct error *err);

/* A listener's HOST:PORT, with the port that was chosen for a 0. NULL past the last. */
const char *cfats_address(const struct cfats *cfats, size_t index);

/* Starts the one thread that serves every link. */
void cfats_start(struct cfats *cfats);

/*
 * Sends Close on every link, logs that, and ends the thread. Call it before writer_stop. What the
 * database does not take within a few seconds stays in the spool for the next start.
 */
void cfats_stop(struct cfats *cfats);

/* Call it after writer_stop, if cfats_start was called. Like cfats_stop, it accepts NULL. */
void cfats_free(struct cfats *cfats);

struct cfats_link_status {
    struct net_text listener;
    struct net_text peer;
    char call_id[272];
    char operator_id[24]; /* "" before its Open */
    const char *state;    /* "connected", "opening", "up", "probing", "closing" or "closed" */
    bool is_test;
    int64_t last_alive; /* the instant of the operator's last Alive, or 0 */
};

struct cfats_status {
    struct cfats_link_status *links; /* oldest first; the caller frees it */
    size_t link_count;
    size_t spool_bytes; /* of records that wait for the database */
};

/* Any thread may ask, until cfats_free. */
struct cfats_status cfats_status(struct cfats *cfats);

#endif
