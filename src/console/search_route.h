/* /api/search. */
#ifndef CONSOLE_SEARCH_ROUTE_H
#define CONSOLE_SEARCH_ROUTE_H

#include "console/api.h"

void search_route_add(struct api *api, struct http *http);

#endif
