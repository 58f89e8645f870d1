#include "http/routes.h"

#include <stdio.h>
#include <string.h>

struct bound_route {
    const struct http_route *route;
    void *arg;
};

void routes_add(struct route_table *routes, const struct http_route *route, void *arg)
{
    *MEM_PUSH(routes->items, routes->count) = (struct bound_route){route, arg};
}

/* Returns what the * matched, or "" if the pattern has none, to be freed; NULL for no match. */
static char *match(const char *pattern, const char *path)
{
    const char *star = strchr(pattern, '*');
    if (!star)
        return strcmp(pattern, path) == 0 ? mem_copy("") : NULL;
    size_t before = (size_t)(star - pattern);
    size_t after = strlen(star + 1);
    size_t len = strlen(path);
    if (len <= before + after || strncmp(pattern, path, before) != 0 ||
        strcmp(star + 1, path + len - after) != 0)
        return NULL;
    return mem_copy_n(path + before, len - before - after);
}

static void allow_method(struct http_request *request, const char *method)
{
    char *list = request->allowed_methods;
    size_t len = strlen(list);
    if (!strstr(list, method))
        snprintf(list + len, sizeof request->allowed_methods - len, "%s%s", len ? ", " : "",
                 method);
}

void routes_find(const struct route_table *routes, struct http_request *request, const char *method,
                 const char *path)
{
    if (strcmp(method, MHD_HTTP_METHOD_HEAD) == 0)
        method = MHD_HTTP_METHOD_GET;
    for (size_t i = 0; i < routes->count && !request->route; i++) {
        const struct http_route *route = routes->items[i].route;
        char *part = match(route->path, path);
        if (part && strcmp(route->method, method) == 0) {
            request->route = route;
            request->route_arg = routes->items[i].arg;
            request->path_part = part;
        } else if (part) {
            allow_method(request, route->method);
            free(part);
        }
    }
}

void routes_free(struct route_table *routes)
{
    free(routes->items);
    *routes = (struct route_table){0};
}
