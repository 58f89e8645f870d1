/* The route table, which maps a method and a path to a handler. A zeroed struct has no routes. */
#ifndef HTTP_ROUTES_H
#define HTTP_ROUTES_H

#include "http/request.h"

struct route_table {
    struct bound_route *items;
    size_t count;
};

void routes_add(struct route_table *routes, const struct http_route *route, void *arg);

/* Sets the request's route, or else the methods that its path allows. */
void routes_find(const struct route_table *routes, struct http_request *request, const char *method,
                 const char *path);

void routes_free(struct route_table *routes);

#endif
