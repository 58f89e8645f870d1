/* GET /api/reports/calls, and the same as CSV. */
#ifndef API_CALLS_REPORT_ROUTES_H
#define API_CALLS_REPORT_ROUTES_H

#include "api/context.h"

void report_routes_add(struct api *api, struct http *http);

#endif
