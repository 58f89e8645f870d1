/* Which handler a method and a path lead to. A zeroed struct has no routes. */
#ifndef HTTP_ROUTES_H
#define HTTP_ROUTES_H

#include "http/request.h"

struct routes {
    struct bound_route *items;
    size_t count;
};

void routes_add(struct routes *routes, const struct http_route *route, void *arg);

/* Gives the request its route, or else the methods that its path allows. */
void routes_find(const struct routes *routes, struct http_request *request, const char *method,
                 const char *path);

void routes_free(struct routes *routes);

#endif
