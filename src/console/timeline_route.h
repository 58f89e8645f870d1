/* /api/timeline, which streams one JSON object a line. */
#ifndef CONSOLE_TIMELINE_ROUTE_H
#define CONSOLE_TIMELINE_ROUTE_H

#include "console/api.h"

void timeline_route_add(struct api *api, struct http *http);

#endif
