/* /api/timeline: streams the events of an incident, a call or an operator as JSON lines. */
#ifndef API_TIMELINE_ROUTES_H
#define API_TIMELINE_ROUTES_H

#include "api/context.h"

void timeline_routes_add(struct api *api, struct http *http);

#endif
