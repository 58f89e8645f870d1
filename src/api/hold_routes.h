/* /api/holds: lists, places and lifts legal holds. */
#ifndef API_HOLD_ROUTES_H
#define API_HOLD_ROUTES_H

#include "api/context.h"

/* `api` must outlive the server. */
void hold_routes_add(struct api *api, struct http *http);

#endif
