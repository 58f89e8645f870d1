#include "recorder/rtsp/audio_source.h"

#include <arpa/inet.h>
#include <stdatomic.h>
#include <unistd.h>

#include "media/audio_reader.h"
#include "util/log.h"

/* Each look at a live call runs the decoder. */
#define REFRESH_TIME (250 * MILLISECOND)

enum {
    CHUNK = MEDIA_RATE / 50,          /* in samples, as are the next two */
    REORDERING = MEDIA_RATE * 3 / 10, /* how far to stay behind the newest sample of a live call */
    SILENCE = MEDIA_RATE * 3 / 2,     /* and behind the clock, when none come */
    WAITS_MAX = 100,                  /* of one chunk each */
};

/* One client's position in one file. */
struct playback_cursor {
    int fd;
    struct audio_reader *reader; /* NULL if the file cannot be read */
    int64_t start, refreshed;
    _Atomic int64_t position;
};

static GstClockTime time_of(int64_t samples)
{
    return (GstClockTime)samples * (GST_SECOND / MEDIA_RATE);
}

static bool is_settled(const struct playback_cursor *cursor, int64_t position)
{
    int64_t elapsed = (cursor->refreshed - cursor->start) / (SECOND / MEDIA_RATE);
    return position + CHUNK <=
           MAX(audio_reader_length(cursor->reader) - REORDERING, elapsed - SILENCE);
}

/* Sets how many samples to play next. In a live call it waits for them, so 0 means the end. */
static bool await_chunk(struct playback_cursor *cursor, int64_t position, size_t *count,
                        struct error *err)
{
    for (int waits = 0; audio_reader_is_growing(cursor->reader); waits++) {
        *count = is_settled(cursor, position) ? CHUNK : 0;
        if (*count || waits == WAITS_MAX)
            return true;
        usleep(CHUNK * SECOND / MEDIA_RATE);
        if (llabs(timestamp_now() - cursor->refreshed) < REFRESH_TIME)
            continue;
        cursor->refreshed = timestamp_now();
        if (!audio_reader_refresh(cursor->reader, err))
            return false;
    }
    *count = (size_t)CLAMP(audio_reader_length(cursor->reader) - position, 0, CHUNK);
    return true;
}

/* Returns the number of samples, or 0 at the end. */
static size_t read_chunk(struct playback_cursor *cursor, int64_t position, int16_t *samples)
{
    struct error err;
    size_t count = 0;
    if (!cursor->reader || (await_chunk(cursor, position, &count, &err) &&
                            audio_reader_read(cursor->reader, position, samples, count, &err)))
        return count;
    log_error("playback is broken off: %s", err.text);
    return 0;
}

static void on_need_data(GstAppSrc *source, guint length, gpointer arg)
{
    (void)length;
    struct playback_cursor *cursor = arg;
    int16_t samples[CHUNK];
    int64_t position = cursor->position;
    size_t count = read_chunk(cursor, position, samples);
    if (!count) {
        usleep(SOURCE_LINGER);
        gst_app_src_end_of_stream(source);
        return;
    }
    for (size_t i = 0; i < count; i++)
        samples[i] = (int16_t)htons((uint16_t)samples[i]);
    GstBuffer *buffer = gst_buffer_new_memdup(samples, count * sizeof *samples);
    GST_BUFFER_PTS(buffer) = time_of(position);
    GST_BUFFER_DURATION(buffer) = time_of((int64_t)count);
    cursor->position = position + (int64_t)count;
    gst_app_src_push_buffer(source, buffer);
}

static gboolean on_seek(GstAppSrc *source, guint64 time, gpointer arg)
{
    (void)source;
    struct playback_cursor *cursor = arg;
    cursor->position = (int64_t)(time / time_of(1));
    return TRUE;
}

static void cursor_free(gpointer arg)
{
    struct playback_cursor *cursor = arg;
    audio_reader_free(cursor->reader);
    if (cursor->fd >= 0)
        close(cursor->fd);
    free(cursor);
}

static struct audio_reader *open_reader(int fd)
{
    struct error err;
    struct audio_reader *reader =
        fd >= 0 ? audio_reader_open(fd, MEDIA_RATE, (struct decoder_watch){0}, &err) : NULL;
    if (fd >= 0 && !reader)
        log_error("a recording cannot be played: %s", err.text);
    return reader;
}

static void attach(GstRTSPMedia *media, GstAppSrc *source, int fd)
{
    (void)media;
    GstAppSrcCallbacks callbacks = {.need_data = on_need_data, .seek_data = on_seek};
    struct playback_cursor *cursor = mem_alloc(sizeof *cursor);
    cursor->fd = fd;
    cursor->start = media_start(cursor->fd);
    cursor->refreshed = timestamp_now();
    cursor->reader = open_reader(cursor->fd);
    if (cursor->reader && !audio_reader_is_growing(cursor->reader))
        gst_app_src_set_duration(source, time_of(audio_reader_length(cursor->reader)));
    gst_app_src_set_callbacks(source, &callbacks, cursor, cursor_free);
}

static bool is_playable(int fd)
{
    struct audio_reader *reader = open_reader(fd);
    bool has_sound =
        reader && (audio_reader_is_growing(reader) || audio_reader_summary(reader)->has_sound);
    audio_reader_free(reader);
    return has_sound;
}

/* Linear PCM, since it holds both laws of G.711 with no loss. */
const struct rtsp_source audio_source = {
    MEDIA_AUDIO,
    "( appsrc name=file format=time stream-type=seekable caps=audio/x-raw,format=S16BE,"
    "layout=interleaved,rate=8000,channels=1 ! rtpL16pay name=pay0 pt=96 )",
    is_playable, attach};
