#include "recorder/rtsp/video_source.h"

#include <unistd.h>

#include "media/video/video_reader.h"

#define CURSOR "video-cursor"
#define POLL (20 * MILLISECOND)
#define SECONDS_MAX 1e9

/* Only the streaming thread uses the reader, and a seek stops that thread first. */
struct video_cursor {
    int fd;
    struct video_reader *reader;
};

static GstClockTime time_of(int64_t ticks)
{
    return gst_util_uint64_scale_ceil((guint64)ticks, GST_SECOND, VIDEO_RATE);
}

static int64_t key_frame_for(int fd, int64_t ticks)
{
    struct video_reader *reader = video_reader_new(fd, VIDEO_WHOLE_FILE);
    int64_t key = video_reader_seek(reader, ticks);
    video_reader_free(reader);
    return key;
}

static bool has_frames(int fd)
{
    return key_frame_for(fd, 0) >= 0;
}

static bool is_flushing(GstAppSrc *source)
{
    GstPad *pad = GST_BASE_SRC_PAD(source);
    GST_OBJECT_LOCK(pad);
    bool is_set = GST_PAD_IS_FLUSHING(pad);
    GST_OBJECT_UNLOCK(pad);
    return is_set;
}

/* In a live call it waits for a frame, until a seek or the end of the session flushes the pad. */
static void on_need_data(GstAppSrc *source, guint length, gpointer arg)
{
    (void)length;
    struct video_cursor *cursor = arg;
    struct video_frame frame;
    while (!is_flushing(source)) {
        enum video_result result = video_reader_next(cursor->reader, &frame);
        if (result == VIDEO_NOT_YET) {
            usleep(POLL);
        } else if (result != VIDEO_FRAME) {
            usleep(SOURCE_LINGER);
            gst_app_src_end_of_stream(source);
            return;
        } else if (frame.track == 0) {
            GstBuffer *buffer = gst_buffer_new_memdup(frame.bytes, frame.len);
            GST_BUFFER_PTS(buffer) = time_of(frame.time);
            if (!frame.is_key)
                GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_DELTA_UNIT);
            gst_app_src_push_buffer(source, buffer);
            return;
        }
    }
}

/* The range was moved to just before a key frame, so this looks a little further. */
static gboolean on_seek(GstAppSrc *source, guint64 time, gpointer arg)
{
    (void)source;
    struct video_cursor *cursor = arg;
    video_reader_seek(cursor->reader, (int64_t)gst_util_uint64_scale(time + 2 * GST_MSECOND,
                                                                     VIDEO_RATE, GST_SECOND));
    return TRUE;
}

static void cursor_free(gpointer arg)
{
    struct video_cursor *cursor = arg;
    video_reader_free(cursor->reader);
    if (cursor->fd >= 0)
        close(cursor->fd);
    free(cursor);
}

static GstClockTime find_duration(const struct video_cursor *cursor)
{
    int64_t last_second = packet_file_last_arrival(cursor->fd) / SECOND;
    int64_t end = video_reader_seek(cursor->reader, last_second * VIDEO_RATE);
    struct video_frame frame;
    while (video_reader_next(cursor->reader, &frame) == VIDEO_FRAME)
        end = MAX(end, frame.time);
    video_reader_seek(cursor->reader, 0);
    return time_of(end + VIDEO_LAST_FRAME_TICKS);
}

static void attach(GstRTSPMedia *media, GstAppSrc *source, int fd)
{
    GstAppSrcCallbacks callbacks = {.need_data = on_need_data, .seek_data = on_seek};
    struct video_cursor *cursor = mem_alloc(sizeof *cursor);
    *cursor = (struct video_cursor){fd, video_reader_new(fd, VIDEO_WHOLE_FILE)};
    if (!media_is_growing(fd))
        gst_app_src_set_duration(source, find_duration(cursor));
    g_object_set_data(G_OBJECT(media), CURSOR, cursor);
    gst_app_src_set_callbacks(source, &callbacks, cursor, cursor_free);
}

const struct rtsp_source video_source = {
    MEDIA_VIDEO,
    "( appsrc name=file format=time stream-type=seekable caps=video/x-h264,"
    "stream-format=byte-stream,alignment=au ! rtph264pay name=pay0 pt=96 )",
    has_frames, attach};

/* GStreamer drops the frames before the start of the range, though later ones depend on them. */
bool video_source_adjust_range(GstRTSPMedia *media, GstRTSPTimeRange *range)
{
    const struct video_cursor *cursor = g_object_get_data(G_OBJECT(media), CURSOR);
    if (!cursor || !range || range->unit != GST_RTSP_RANGE_NPT ||
        range->min.type != GST_RTSP_TIME_SECONDS)
        return true;
    double seconds = range->min.seconds > 0 ? MIN(range->min.seconds, SECONDS_MAX) : 0;
    int64_t key = key_frame_for(cursor->fd, (int64_t)(seconds * VIDEO_RATE));
    if (key >= 0)
        range->min.seconds = (double)MAX(key - 1, 0) / VIDEO_RATE;
    return range->max.type != GST_RTSP_TIME_SECONDS || range->max.seconds >= range->min.seconds;
}
