/* The CFATS server, which receives fire alarms over TCP. See docs/reference/cfats.md. */
#ifndef CFATS_SERVER_H
#define CFATS_SERVER_H

#include "cfats/stats.h"
#include "config/settings.h"
#include "ledger/record_signer.h"
#include "store/write/writer.h"

struct cfats_server;

/*
 * Binds every cfats.listen address and loads the spool. Returns NULL on failure. `settings`,
 * `author` and `writer` must stay valid until cfats_server_stop, and no other process may use the
 * data folder's spool.
 */
struct cfats_server *cfats_server_open(const struct settings *settings, const char *data_dir,
                                       const struct record_signer *author, struct writer *writer,
                                       struct error *err);

/* Returns a listener's HOST:PORT, with the actual port in place of 0, or NULL past the last. */
const char *cfats_server_address(const struct cfats_server *cfats, size_t index);

/* Starts the single thread that serves all connections. */
void cfats_server_start(struct cfats_server *cfats);

/*
 * Sends Close on every session, logs that, and ends the thread. Call it before writer_stop. Records
 * that the database does not accept within a few seconds stay in the spool for the next start.
 */
void cfats_server_stop(struct cfats_server *cfats);

/* Call it after writer_stop, if the server was started. This and cfats_server_stop accept NULL. */
void cfats_server_free(struct cfats_server *cfats);

/* Any thread may call this, until cfats_server_free. */
struct cfats_stats cfats_server_stats(struct cfats_server *cfats);

#endif
