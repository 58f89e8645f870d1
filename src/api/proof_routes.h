/* The routes that return the checkpoint, the public keys and a record's inclusion proof. */
#ifndef API_PROOF_ROUTES_H
#define API_PROOF_ROUTES_H

#include "api/context.h"

/* `api` must outlive the server. */
void proof_routes_add(struct api *api, struct http *http);

#endif
