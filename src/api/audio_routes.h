/* What a browser needs to play a recording: a ticket, the sound as WAV, and its waveform. */
#ifndef API_AUDIO_ROUTES_H
#define API_AUDIO_ROUTES_H

#include "http/http.h"
#include "store/query/pool.h"

struct audio_routes {
    const struct settings *settings;
    struct pool *pool;
    const char *data_dir;
};

/* Before the other routes of events. `audio` must outlive the server. */
void audio_routes_add(struct audio_routes *audio, struct http *http);

#endif
