/* /api/reads: lists the access records of a call, an incident or an alarm operator. */
#ifndef API_ACCESS_LOG_ROUTES_H
#define API_ACCESS_LOG_ROUTES_H

#include "api/context.h"

void access_log_routes_add(struct api *api, struct http *http);

#endif
