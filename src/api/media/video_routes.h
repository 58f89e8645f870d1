/* The routes with which a browser plays a video recording. Its ticket is from audio_routes.h. */
#ifndef API_MEDIA_VIDEO_ROUTES_H
#define API_MEDIA_VIDEO_ROUTES_H

#include "api/media/audio_routes.h"
#include "api/media/mp4_cache.h"

struct video_routes {
    const struct audio_routes *audio;
    struct mp4_cache *cache;
};

/* `video` must outlive the server. */
void video_routes_add(struct video_routes *video, struct http *http);

#endif
