#include "decoder/audio_index.h"

#include <errno.h>
#include <string.h>
#include <sys/param.h>

static struct audio_index *head_of(const struct buf *index)
{
    return (struct audio_index *)index->data;
}

static size_t page_count(const struct buf *index)
{
    return (index->len - sizeof(struct audio_index)) / sizeof(struct indexed_page);
}

static bool is_index(const struct buf *index)
{
    return index->len >= sizeof(struct audio_index) &&
           (index->len - sizeof(struct audio_index)) % sizeof(struct indexed_page) == 0 &&
           head_of(index)->summary.version == AUDIO_DECODER_VERSION;
}

struct indexer {
    struct buf *index;
    struct audio_summary summary;
    struct indexed_page *page; /* the last, or NULL before the first entry */
};

static void add_frame(void *arg, const struct frame *frame)
{
    const int64_t slot = TICKS_PER_SECOND / MEDIA_RATE * MEDIA_SLOT_SAMPLES;
    struct indexer *indexer = arg;
    struct audio_summary *summary = &indexer->summary;
    int64_t end = frame->position + frame->length;
    indexer->page->start = MIN(indexer->page->start, frame->position);
    indexer->page->end = MAX(indexer->page->end, end);
    if (frame->kind == FRAME_NOISE)
        return;
    summary->samples = MAX(summary->samples, (end + slot - 1) / slot * MEDIA_SLOT_SAMPLES);
    summary->has_sound = true;
    if (frame->kind == FRAME_SOUND) {
        summary->rate = MAX(summary->rate, frame->coding.rate);
        summary->is_approximate |=
            !frame->coding.codec->is_exact || frame->coding.rate != MEDIA_RATE;
    }
}

static void add_page(struct indexer *indexer, int64_t number, const struct placement *placement)
{
    indexer->page = (struct indexed_page *)buf_grow(indexer->index, sizeof *indexer->page);
    *indexer->page = (struct indexed_page){number, INT64_MAX, 0, *placement};
    head_of(indexer->index)->before_last_page = indexer->summary;
}

/* Takes the last page off an earlier index, since it may have grown. Returns its number. */
static int64_t resume(struct indexer *indexer, struct placement *placement)
{
    struct buf *index = indexer->index;
    if (!is_index(index) || !page_count(index)) {
        buf_truncate(index, 0);
        buf_add(index, &(struct audio_index){0}, sizeof(struct audio_index));
        return 0;
    }
    struct indexed_page last = head_of(index)->pages[page_count(index) - 1];
    indexer->summary = head_of(index)->before_last_page;
    *placement = last.placement;
    buf_truncate(index, index->len - sizeof last);
    return last.number;
}

static bool check_result(enum packet_result result, struct error *err)
{
    return result != PACKET_FAILED || FAIL(err, "cannot read the recording: %s", strerror(errno));
}

bool audio_index_update(int fd, struct buf *index, struct error *err)
{
    struct indexer indexer = {index, .summary = {AUDIO_DECODER_VERSION, .rate = MEDIA_RATE}};
    struct frame_reader frames = {add_frame, &indexer, .summary = &indexer.summary};
    struct packet_reader reader = {fd, .offset =
                                           resume(&indexer, &frames.placement) * PACKET_PAGE_BYTES};
    struct packet_entry entry;
    enum packet_result result;
    while ((result = packet_reader_next(&reader, &entry)) == PACKET_READ) {
        if (!indexer.page || indexer.page->number != reader.page) {
            add_page(&indexer, reader.page, &frames.placement);
            frames_begin_page(&frames);
        }
        frames_read(&frames, &entry);
    }
    bool ok = check_result(result, err);
    head_of(index)->summary = indexer.summary;
    packet_reader_free(&reader);
    frames_free(&frames);
    return ok;
}

static bool read_page(int fd, const struct indexed_page *page, struct frame_reader *frames,
                      struct error *err)
{
    struct packet_reader reader = {fd, .offset = page->number * PACKET_PAGE_BYTES};
    struct packet_entry entry;
    enum packet_result result;
    frames->placement = page->placement;
    frames_begin_page(frames);
    while ((result = packet_reader_next(&reader, &entry)) == PACKET_READ &&
           reader.page == page->number)
        frames_read(frames, &entry);
    bool ok = check_result(result, err);
    packet_reader_free(&reader);
    return ok;
}

bool audio_index_read(int fd, const struct buf *index, int64_t start, int64_t end,
                      struct frame_reader *frames, struct error *err)
{
    if (!is_index(index))
        return FAIL(err, "the index is of another version than the decoder; restart the service");
    for (size_t i = 0; i < page_count(index); i++) {
        const struct indexed_page *page = &head_of(index)->pages[i];
        if (page->start < end && page->end > start && !read_page(fd, page, frames, err))
            return false;
    }
    return true;
}
