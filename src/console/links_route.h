/* /api/links: the state of each alarm operator. */
#ifndef CONSOLE_LINKS_ROUTE_H
#define CONSOLE_LINKS_ROUTE_H

#include "console/api.h"

void links_route_add(struct api *api, struct http *http);

#endif
