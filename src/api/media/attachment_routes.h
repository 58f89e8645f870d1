/* The route that downloads a file which came in an MSRP message. */
#ifndef API_MEDIA_ATTACHMENT_ROUTES_H
#define API_MEDIA_ATTACHMENT_ROUTES_H

#include "http/http.h"
#include "store/query/pool.h"

struct attachment_routes {
    struct pool *pool;
    struct pool *playback; /* for reading the file, so that no query waits for that */
    const char *data_dir;
};

/* Call it before adding the other /api/events routes. `routes` must outlive the server. */
void attachment_routes_add(struct attachment_routes *routes, struct http *http);

#endif
