#include "api/audio_routes.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "api/context.h"
#include "media/playback_url.h"
#include "media/wav.h"
#include "store/query/query.h"
#include "store/query/recordings.h"
#include "util/text.h"

enum {
    PEAK_SAMPLES = MEDIA_RATE / 10,
    PEAKS_MAX = 36000,
    PEAKS_AT_ONCE = 40,
    NUMBER_MAX = INT32_MAX - WAV_HEADER_BYTES /* of samples: all that a WAV can hold */
};

/* A request that waits for the pool. */
struct wish {
    const struct audio_routes *audio;
    struct http_request *request;
    int fd; /* or -1 */
    int64_t first_peak;
};

static void wish_free(struct wish *wish)
{
    if (wish->fd >= 0)
        close(wish->fd);
    free(wish);
}

static void submit(struct wish given, pool_job *job)
{
    struct wish *wish = mem_alloc(sizeof *wish);
    struct error err;
    *wish = given;
    if (pool_submit(wish->audio->pool, job, wish, &err))
        return;
    http_reply_error(wish->request, 503, err.text);
    wish_free(wish);
}

/* Gives -1 with errno set. */
static int open_audio(const struct audio_routes *audio, const struct media_name *name)
{
    struct error unused;
    char *path = media_path(audio->data_dir, name, MEDIA_AUDIO);
    int fd = media_open(path, &unused);
    int cause = errno;
    free(path);
    errno = cause;
    return fd;
}

static const char *state_of(int fd, const struct recording_events *counted)
{
    struct hash hash;
    struct error unused;
    int64_t bytes;
    if (!counted->has_digest)
        return media_is_growing(fd) ? "growing" : "unsealed";
    if (!media_digest(fd, &hash, &bytes, &unused) || !encoding_same_hash(&hash, &counted->sha256))
        return "changed";
    return counted->rival_seq ? "disputed" : "sealed";
}

static void give_ticket(struct wish *wish, const struct recording_events *counted)
{
    const struct audio_routes *audio = wish->audio;
    struct error err;
    wish->fd = open_audio(audio, &counted->name);
    if (wish->fd < 0) {
        bool is_absent = errno == ENOENT;
        error_set(&err, "the file of this recording cannot be read here (%s); %s logged it",
                  strerror(errno), counted->node);
        http_reply_error(wish->request, is_absent ? 404 : 500, err.text);
        return;
    }
    char *ticket = playback_url_sign_ticket(audio->settings, audio->data_dir, &counted->name,
                                            http_caller(wish->request)->name, &err);
    if (ticket)
        api_reply_json(wish->request, 200,
                       json_pack("{ss ss sI}", "ticket", ticket + 1, "state",
                                 state_of(wish->fd, counted), "samples",
                                 (json_int_t)media_samples(wish->fd)));
    else
        http_reply_error(wish->request, 500, err.text);
    free(ticket);
}

static void offer(struct wish *wish, struct db *db, const struct event *event, int64_t seq)
{
    struct recording_events counted;
    struct error err;
    if (!event_is_playable(event))
        http_reply_error(wish->request, 404, "this record starts no recording of audio");
    else if (!recordings_find(db, &event->recording->name, &counted, &err))
        http_reply_error(wish->request, 503, err.text);
    else if (!counted.start_seq)
        http_reply_error(wish->request, 410, "this recording has expired");
    else if (counted.start_seq != seq)
        http_reply_error(wish->request, 404, "an earlier record starts this recording");
    else
        give_ticket(wish, &counted);
}

/* This is the read that goes on record. The ticket stands for it in the requests that follow. */
static void answer_recording(void *arg, struct db *db)
{
    struct wish *wish = arg;
    struct viewer viewer = http_viewer(wish->request, "/api/events/*/recording");
    struct entry entry;
    struct error err;
    int64_t seq;
    enum query_result result =
        query_entry(db, &viewer, http_path_part(wish->request), &entry, &seq, &err);
    if (result == QUERY_DONE)
        offer(wish, db, &entry.event, seq);
    else
        api_refuse_entry(wish->request, result, &err);
    entry_free(&entry);
    wish_free(wish);
}

static void on_recording(void *audio, struct http_request *request)
{
    submit((struct wish){.audio = audio, .request = request, .fd = -1}, answer_recording);
}

/* Answers the request itself, and gives -1, unless the ticket is the caller's and has its file. */
static int redeem(const struct audio_routes *audio, struct http_request *request)
{
    struct media_name name;
    char *ticket = mem_format("/%s", http_path_part(request));
    bool is_good = playback_url_check_ticket(audio->data_dir, ticket, http_caller(request)->name,
                                             timestamp_now(), &name);
    free(ticket);
    int fd = is_good ? open_audio(audio, &name) : -1;
    if (!is_good)
        http_reply_error(request, 403, "the ticket has run out, or is not yours; get a new one");
    else if (fd < 0)
        http_reply_error(request, 404, "the file of this recording is gone, or cannot be read");
    return fd;
}

/* Leaves `number` as it is if the parameter is absent. Answers the request itself on failure. */
static bool read_number(struct http_request *request, const char *name, int64_t *number)
{
    const char *text = http_argument(request, name);
    uint64_t value = (uint64_t)*number;
    struct error err;
    if (text && !text_to_number(text, NUMBER_MAX, &value)) {
        error_set(&err, "%s takes a whole number up to %d", name, NUMBER_MAX);
        http_reply_error(request, 400, err.text);
        return false;
    }
    *number = (int64_t)value;
    return true;
}

static json_t *peak_of(const int16_t *samples)
{
    int peak = 0;
    for (size_t i = 0; i < PEAK_SAMPLES; i++)
        peak = abs(samples[i]) > peak ? abs(samples[i]) : peak;
    return json_integer((peak + 127) / 128);
}

static void answer_peaks(void *arg, struct db *db)
{
    struct wish *wish = arg;
    int16_t block[PEAKS_AT_ONCE][PEAK_SAMPLES];
    bool is_growing = media_is_growing(wish->fd); /* first, so that a no means that this is all */
    int64_t samples = media_samples(wish->fd);
    json_t *peaks = mem_check(json_array());
    bool ok = true;
    (void)db;
    for (int64_t i = 0; ok && i < PEAKS_MAX && (wish->first_peak + i) * PEAK_SAMPLES < samples;
         i++) {
        if (i % PEAKS_AT_ONCE == 0)
            ok = media_read(wish->fd, (wish->first_peak + i) * PEAK_SAMPLES, (int16_t *)block,
                            sizeof block / sizeof **block);
        json_array_append_new(peaks, peak_of(block[i % PEAKS_AT_ONCE]));
    }
    if (ok)
        api_reply_json(wish->request, 200,
                       json_pack("{sI sb sO}", "samples", (json_int_t)samples, "isGrowing",
                                 is_growing, "peaks", peaks));
    else
        http_reply_error(wish->request, 500, "the file of this recording cannot be read");
    json_decref(peaks);
    wish_free(wish);
}

static void on_peaks(void *audio, struct http_request *request)
{
    struct wish wish = {.audio = audio, .request = request};
    if (read_number(request, "from", &wish.first_peak) && (wish.fd = redeem(audio, request)) >= 0)
        submit(wish, answer_peaks);
}

struct wav {
    int fd;
    int64_t samples;
};

static ssize_t read_wav(void *arg, uint64_t position, char *out, size_t max)
{
    const struct wav *wav = arg;
    struct buf bytes = {0};
    size_t skip = position < WAV_HEADER_BYTES ? position : position % 2;
    if (position < WAV_HEADER_BYTES)
        wav_header(&bytes, wav->samples);
    else if (!wav_samples(&bytes, wav->fd, (int64_t)(position - WAV_HEADER_BYTES) / 2, max / 2 + 1))
        return -1;
    size_t len = bytes.len - skip < max ? bytes.len - skip : max;
    memcpy(out, bytes.data + skip, len);
    buf_free(&bytes);
    return (ssize_t)len;
}

static void close_wav(void *wav)
{
    close(((struct wav *)wav)->fd);
    free(wav);
}

/* `samples` fixes the length, so that the ranges of a file that grows are parts of one whole. */
static void on_wav(void *audio, struct http_request *request)
{
    int64_t wanted = NUMBER_MAX;
    int fd = read_number(request, "samples", &wanted) ? redeem(audio, request) : -1;
    if (fd < 0)
        return;
    struct wav *wav = mem_alloc(sizeof *wav);
    int64_t samples = media_samples(fd);
    *wav = (struct wav){fd, samples < wanted ? samples : wanted};
    http_reply_source(request, "audio/wav",
                      (struct http_source){WAV_HEADER_BYTES + 2 * (uint64_t)wav->samples, read_wav,
                                           close_wav, wav});
}

void audio_routes_add(struct audio_routes *audio, struct http *http)
{
    static const struct http_route routes[] = {
        {"GET", "/api/events/*/recording", FOR_READ, on_recording, NULL},
        {"GET", "/api/audio/*/peaks", FOR_READ, on_peaks, NULL},
        {"GET", "/api/audio/*", FOR_READ, on_wav, NULL},
    };
    http_add_routes(http, routes, COUNT_OF(routes), audio);
}
