/* The SIP side of a recording server (RFC 7866), on Sofia-SIP's transaction layer. */
#ifndef RECORDER_SIP_SERVER_H
#define RECORDER_SIP_SERVER_H

#include "recorder/session.h"

struct server;

/* `scratch` is a private folder. The studio is not used until server_run. */
struct server *server_open(const struct settings *settings, struct studio *studio,
                           const char *scratch, struct error *err);

/* HOST:PORT as bound, or NULL. */
const char *server_address(const struct server *server, bool is_secure);

/* Serves until the descriptor can be read. */
void server_run(struct server *server, int stop_fd);

/* Ends each session with a BYE, and waits a little for the answers. */
void server_hang_up(struct server *server);
void server_free(struct server *server);

#endif
