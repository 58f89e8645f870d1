/* /api/session: signs in to and out of the web console, and describes the current user. */
#ifndef API_SESSION_ROUTES_H
#define API_SESSION_ROUTES_H

#include "api/context.h"

void session_routes_add(struct api *api, struct http *http);

#endif
