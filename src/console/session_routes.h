/* /api/session: signing in to the page, and out. */
#ifndef CONSOLE_SESSION_ROUTES_H
#define CONSOLE_SESSION_ROUTES_H

#include "console/api.h"

void session_routes_add(struct api *api, struct http *http);

#endif
