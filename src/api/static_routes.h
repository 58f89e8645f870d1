/* Serves the web console's files, which are embedded in the program. */
#ifndef API_STATIC_ROUTES_H
#define API_STATIC_ROUTES_H

#include "api/context.h"

void static_routes_add(struct api *api, struct http *http);

#endif
