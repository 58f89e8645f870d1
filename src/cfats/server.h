/* The server side of the fire alarm link. docs/reference/cfats.md describes it. */
#ifndef CFATS_SERVER_H
#define CFATS_SERVER_H

#include "cfats/stats.h"
#include "config/settings.h"
#include "ledger/record_signer.h"
#include "store/write/writer.h"

struct cfats_server;

/*
 * Binds every cfats.listen address and loads the spool, or gives NULL. The settings, the author and
 * the writer must last until cfats_server_stop, and no other process may use the data folder's
 * spool.
 */
struct cfats_server *cfats_server_open(const struct settings *settings, const char *data_dir,
                                       const struct record_signer *author, struct writer *writer,
                                       struct error *err);

/* A listener's HOST:PORT, with the port that was chosen for a 0. NULL past the last. */
const char *cfats_server_address(const struct cfats_server *cfats, size_t index);

/* Starts the one thread that serves every link. */
void cfats_server_start(struct cfats_server *cfats);

/*
 * Sends Close on every link, logs that, and ends the thread. Call it before writer_stop. What the
 * database does not take within a few seconds stays in the spool for the next start.
 */
void cfats_server_stop(struct cfats_server *cfats);

/* Call it after writer_stop, if cfats_server_start was called. Like cfats_server_stop, it accepts
 * NULL. */
void cfats_server_free(struct cfats_server *cfats);

/* Any thread may ask, until cfats_server_free. */
struct cfats_stats cfats_server_stats(struct cfats_server *cfats);

#endif
