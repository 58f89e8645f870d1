/* The routes under /api. */
#ifndef API_ROUTES_H
#define API_ROUTES_H

#include "api/context.h"

/* `api` must outlive the server. */
void api_add_routes(struct api *api, struct http *http);

#endif
