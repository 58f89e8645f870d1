/* /api/timeline, which streams one JSON object a line. */
#ifndef API_TIMELINE_ROUTES_H
#define API_TIMELINE_ROUTES_H

#include "api/context.h"

void timeline_routes_add(struct api *api, struct http *http);

#endif
