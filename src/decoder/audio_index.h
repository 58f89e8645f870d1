/*
 * The index of an audio file. For each page it has the time that the page's frames cover, and the
 * placement before them. Any page can then be placed by itself, just as a reading of the whole
 * would.
 */
#ifndef DECODER_AUDIO_INDEX_H
#define DECODER_AUDIO_INDEX_H

#include "decoder/frames.h"

struct indexed_page {
    int64_t number;
    int64_t start, end;
    struct placement placement;
};

/* In a struct buf, with its pages. */
struct audio_index {
    struct audio_summary summary;
    struct audio_summary before_last_page;
    struct indexed_page pages[];
};

/* Makes the index. If `index` has one from when the file was shorter, it reads only what is new. */
MUST_CHECK bool audio_index_update(int fd, struct buf *index, struct error *err);

/* Passes on every frame that overlaps the time from `start` to `end`, and some others. */
MUST_CHECK bool audio_index_read(int fd, const struct buf *index, int64_t start, int64_t end,
                                 struct frame_reader *frames, struct error *err);

#endif
