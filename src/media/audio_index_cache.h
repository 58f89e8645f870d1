/*
 * Keeps the indexes that i3decoder has made of the audio files last played, so that a seek does not
 * read the whole file again. Thread-safe.
 */
#ifndef MEDIA_AUDIO_INDEX_CACHE_H
#define MEDIA_AUDIO_INDEX_CACHE_H

#include <stdbool.h>
#include <sys/stat.h>

#include "util/buf.h"

/* A file at one moment. */
struct audio_file_state {
    struct stat status;
    int64_t start;
    bool is_growing;
};

enum audio_index_match {
    INDEX_NONE,
    INDEX_EARLIER, /* the file has grown since */
    INDEX_CURRENT,
};

enum audio_index_match audio_index_cache_match(const struct audio_file_state *indexed,
                                               const struct audio_file_state *now);

/* Unless there is none, replaces the content of `index`. */
enum audio_index_match audio_index_cache_find(const struct audio_file_state *file,
                                              struct buf *index);
void audio_index_cache_add(const struct audio_file_state *file, const struct buf *index);

#endif
