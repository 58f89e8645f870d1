/*
 * Keeps the MP4 files that were made lately, since a player asks for many ranges of one. They are
 * unnamed files in the data folder, and each goes a minute after its last use.
 */
#ifndef API_MEDIA_MP4_CACHE_H
#define API_MEDIA_MP4_CACHE_H

#include "media/video/video_export.h"

struct mp4_cache;

NEVER_NULL struct mp4_cache *mp4_cache_start(const char *data_dir);
void mp4_cache_stop(struct mp4_cache *cache);

/* Each returns a descriptor of the MP4, for the caller to close, or -1. Only the second blocks. */
int mp4_cache_find(struct mp4_cache *cache, const struct video_export *video);
int mp4_cache_make(struct mp4_cache *cache, const struct video_export *video, struct error *err);

#endif
