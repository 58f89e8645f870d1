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
    PEAKS_PER_READ = 40,
    NUMBER_MAX = INT32_MAX - WAV_HEADER_BYTES /* of samples: all that a WAV can hold */
};

/* A request that waits for the pool. */
struct audio_request {
    const struct audio_routes *audio;
    struct http_request *request;
    int fd; /* or -1 */
    int64_t first_peak;
};

static void audio_request_free(struct audio_request *job)
{
    if (job->fd >= 0)
        close(job->fd);
    free(job);
}

static void submit(struct audio_request given, pool_job *run)
{
    struct audio_request *job = mem_alloc(sizeof *job);
    struct error err;
    *job = given;
    if (pool_submit(job->audio->pool, run, job, &err))
        return;
    http_reply_error(job->request, 503, err.text);
    audio_request_free(job);
}

/* Returns a file descriptor, or -1 with errno set. */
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

static const char *state_of(int fd, const struct recording_events *recording)
{
    struct hash hash;
    struct error unused;
    int64_t bytes;
    if (!recording->has_digest)
        return media_is_growing(fd) ? "growing" : "unsealed";
    if (!media_digest(fd, &hash, &bytes, &unused) || !hash_equal(&hash, &recording->sha256))
        return "changed";
    return recording->rival_seq ? "disputed" : "sealed";
}

static void reply_with_ticket(struct audio_request *job, const struct recording_events *recording)
{
    const struct audio_routes *audio = job->audio;
    struct error err;
    job->fd = open_audio(audio, &recording->name);
    if (job->fd < 0) {
        bool is_absent = errno == ENOENT;
        error_set(&err, "the file of this recording cannot be read here (%s); %s logged it",
                  strerror(errno), recording->node);
        http_reply_error(job->request, is_absent ? 404 : 500, err.text);
        return;
    }
    char *ticket = playback_url_sign_ticket(audio->settings, audio->data_dir, &recording->name,
                                            http_caller(job->request)->name, &err);
    if (ticket)
        api_reply_json(job->request, 200,
                       json_pack("{ss ss sI}", "ticket", ticket + 1, "state",
                                 state_of(job->fd, recording), "samples",
                                 (json_int_t)media_samples(job->fd)));
    else
        http_reply_error(job->request, 500, err.text);
    free(ticket);
}

static void reply_for_event(struct audio_request *job, struct db *db, const struct event *event,
                            int64_t seq)
{
    struct recording_events recording;
    struct error err;
    if (!event_is_playable(event))
        http_reply_error(job->request, 404, "this record starts no recording of audio");
    else if (!recordings_find(db, &event->recording->name, &recording, &err))
        http_reply_error(job->request, 503, err.text);
    else if (!recording.start_seq)
        http_reply_error(job->request, 410, "this recording has expired");
    else if (recording.start_seq != seq)
        http_reply_error(job->request, 404, "an earlier record starts this recording");
    else
        reply_with_ticket(job, &recording);
}

/* Only this request writes an access record. Its ticket authorises the requests that follow. */
static void answer_recording(void *arg, struct db *db)
{
    struct audio_request *job = arg;
    struct viewer viewer = http_viewer(job->request, "/api/events/*/recording");
    struct entry entry;
    struct error err;
    int64_t seq;
    enum query_result result =
        query_entry(db, &viewer, http_path_part(job->request), &entry, &seq, &err);
    if (result == QUERY_DONE)
        reply_for_event(job, db, &entry.event, seq);
    else
        api_refuse_entry(job->request, result, &err);
    entry_free(&entry);
    audio_request_free(job);
}

static void on_recording(void *audio, struct http_request *request)
{
    submit((struct audio_request){.audio = audio, .request = request, .fd = -1}, answer_recording);
}

/*
 * Opens the ticket's file. If the ticket is not valid for the caller or the file cannot be read,
 * sends the error reply and returns -1.
 */
static int open_by_ticket(const struct audio_routes *audio, struct http_request *request)
{
    struct media_name name;
    char *ticket = mem_format("/%s", http_path_part(request));
    bool is_valid = playback_url_check_ticket(audio->data_dir, ticket, http_caller(request)->name,
                                              timestamp_now(), &name);
    free(ticket);
    int fd = is_valid ? open_audio(audio, &name) : -1;
    if (!is_valid)
        http_reply_error(request, 403, "the ticket has run out, or is not yours; get a new one");
    else if (fd < 0)
        http_reply_error(request, 404, "the file of this recording is gone, or cannot be read");
    return fd;
}

/* Leaves `number` unchanged if the parameter is absent. Sends the error reply on failure. */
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
    struct audio_request *job = arg;
    int16_t block[PEAKS_PER_READ][PEAK_SAMPLES];
    /* Checked before the length, so that the length is final if the file is not growing. */
    bool is_growing = media_is_growing(job->fd);
    int64_t samples = media_samples(job->fd);
    json_t *peaks = mem_check(json_array());
    bool ok = true;
    (void)db;
    for (int64_t i = 0; ok && i < PEAKS_MAX && (job->first_peak + i) * PEAK_SAMPLES < samples;
         i++) {
        if (i % PEAKS_PER_READ == 0)
            ok = media_read(job->fd, (job->first_peak + i) * PEAK_SAMPLES, (int16_t *)block,
                            sizeof block / sizeof **block);
        json_array_append_new(peaks, peak_of(block[i % PEAKS_PER_READ]));
    }
    if (ok)
        api_reply_json(job->request, 200,
                       json_pack("{sI sb sO}", "samples", (json_int_t)samples, "isGrowing",
                                 is_growing, "peaks", peaks));
    else
        http_reply_error(job->request, 500, "the file of this recording cannot be read");
    json_decref(peaks);
    audio_request_free(job);
}

static void on_peaks(void *audio, struct http_request *request)
{
    struct audio_request job = {.audio = audio, .request = request};
    if (read_number(request, "from", &job.first_peak) &&
        (job.fd = open_by_ticket(audio, request)) >= 0)
        submit(job, answer_peaks);
}

struct wav_source {
    int fd;
    int64_t samples;
};

static ssize_t read_wav(void *arg, uint64_t position, char *out, size_t max)
{
    const struct wav_source *wav = arg;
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
    close(((struct wav_source *)wav)->fd);
    free(wav);
}

/* `samples` fixes the length, so that range requests on a growing file are consistent. */
static void on_wav(void *audio, struct http_request *request)
{
    int64_t wanted = NUMBER_MAX;
    int fd = read_number(request, "samples", &wanted) ? open_by_ticket(audio, request) : -1;
    if (fd < 0)
        return;
    struct wav_source *wav = mem_alloc(sizeof *wav);
    int64_t samples = media_samples(fd);
    *wav = (struct wav_source){fd, samples < wanted ? samples : wanted};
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
