/* /api/search. */
#ifndef API_SEARCH_ROUTES_H
#define API_SEARCH_ROUTES_H

#include "api/context.h"

void search_routes_add(struct api *api, struct http *http);

#endif
