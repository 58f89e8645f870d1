/* /api/session: signing in to the page, and out. */
#ifndef API_SESSION_ROUTES_H
#define API_SESSION_ROUTES_H

#include "api/context.h"

void session_routes_add(struct api *api, struct http *http);

#endif
