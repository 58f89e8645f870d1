/* /api/events: one stored event, as JSON or as the bytes that were received. */
#ifndef API_EVENT_ROUTES_H
#define API_EVENT_ROUTES_H

#include "api/context.h"

void event_routes_add(struct api *api, struct http *http);

#endif
