/* The routes with which a browser plays a recording: a ticket, the WAV audio and the waveform. */
#ifndef API_AUDIO_ROUTES_H
#define API_AUDIO_ROUTES_H

#include "http/http.h"
#include "store/query/pool.h"

struct audio_routes {
    const struct settings *settings;
    struct pool *pool;
    const char *data_dir;
};

/* Call it before adding the other /api/events routes. `audio` must outlive the server. */
void audio_routes_add(struct audio_routes *audio, struct http *http);

#endif
