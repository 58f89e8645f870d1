/* The routes /api/calls, /api/calls.csv and /api/calls/live. See docs/reference/calls.md. */
#ifndef API_CALLS_CALL_ROUTES_H
#define API_CALLS_CALL_ROUTES_H

#include "api/context.h"

void call_routes_add(struct api *api, struct http *http);

#endif
