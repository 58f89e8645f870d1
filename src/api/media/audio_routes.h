/* The routes with which a browser plays a recording: a ticket, the WAV audio and the waveform. */
#ifndef API_MEDIA_AUDIO_ROUTES_H
#define API_MEDIA_AUDIO_ROUTES_H

#include "http/http.h"
#include "media/file.h"
#include "store/query/pool.h"

enum {
    PLAYBACK_THREADS = 4,
};

struct audio_routes {
    const struct settings *settings;
    struct pool *pool;
    struct pool *playback; /* for hashing and decoding, so that no query waits for those */
    const char *data_dir;
};

/* Call it before adding the other /api/events routes. `audio` must outlive the server. */
void audio_routes_add(struct audio_routes *audio, struct http *http);

/*
 * Opens the file of the ticket that the route's * matched. If the ticket is not valid for the
 * caller or the file cannot be read, sends the error reply and returns -1.
 */
int audio_routes_open_ticket(const struct audio_routes *audio, struct http_request *request,
                             enum media_kind kind);

#endif
