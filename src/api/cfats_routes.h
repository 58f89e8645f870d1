/* /api/links: reports the state of each alarm operator's CFATS links. */
#ifndef API_CFATS_ROUTES_H
#define API_CFATS_ROUTES_H

#include "api/context.h"

void cfats_routes_add(struct api *api, struct http *http);

#endif
