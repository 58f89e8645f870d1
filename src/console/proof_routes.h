/* The routes that give the public keys and the proof of a record. */
#ifndef CONSOLE_PROOF_ROUTES_H
#define CONSOLE_PROOF_ROUTES_H

#include "console/api.h"

/* `api` must outlive the server. */
void proof_routes_add(struct api *api, struct http *http);

#endif
