/* /api/search: finds incidents, calls and events, a page at a time. */
#ifndef API_SEARCH_ROUTES_H
#define API_SEARCH_ROUTES_H

#include "api/context.h"

void search_routes_add(struct api *api, struct http *http);

#endif
