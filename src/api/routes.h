/* Registers the web console's files and the /api routes that use struct api. */
#ifndef API_ROUTES_H
#define API_ROUTES_H

#include "api/context.h"

/* `api` must outlive the server. */
void api_add_routes(struct api *api, struct http *http);

#endif
