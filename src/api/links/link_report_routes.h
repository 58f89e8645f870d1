/* /api/reports/cfats and its CSV, and /api/trail, which has the records behind their figures. */
#ifndef API_LINKS_LINK_REPORT_ROUTES_H
#define API_LINKS_LINK_REPORT_ROUTES_H

#include "api/context.h"

void link_report_routes_add(struct api *api, struct http *http);

#endif
