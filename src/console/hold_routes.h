/* The routes under /api/holds. */
#ifndef CONSOLE_HOLD_ROUTES_H
#define CONSOLE_HOLD_ROUTES_H

#include "console/api.h"

/* `api` must outlive the server. */
void hold_routes_add(struct api *api, struct http *http);

#endif
