/* /api/feed: streams each new record as a server-sent event. One thread serves all subscribers. */
#ifndef API_FEED_H
#define API_FEED_H

#include "http/http.h"

struct feed;

/* Adds the route. */
NEVER_NULL struct feed *feed_start(const char *conninfo, struct http *http);

/* Ends every subscription, and refuses new ones. */
void feed_stop(struct feed *feed);
void feed_free(struct feed *feed); /* after the server has stopped */

#endif
