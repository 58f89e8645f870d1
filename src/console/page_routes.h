/* The page's own files, which are built into the program. */
#ifndef CONSOLE_PAGE_ROUTES_H
#define CONSOLE_PAGE_ROUTES_H

#include "console/api.h"

void page_routes_add(struct api *api, struct http *http);

#endif
