#include "api/media/wav_reply.h"

#include <string.h>
#include <unistd.h>

#include "media/wav.h"
#include "util/log.h"

/* The server's thread and the pool's take turns with it. */
struct wav_source {
    struct http_request *request;
    struct pool *pool;
    struct db *db; /* of the pool's thread that has it now */
    struct wav_terms terms;
    struct audio_reader *reader;
    int64_t samples;
    int64_t wanted; /* the position of the sample to load */
    bool has_failed;
};

static int64_t sample_at(uint64_t position)
{
    return position < WAV_HEADER_BYTES ? 0 : (int64_t)(position - WAV_HEADER_BYTES) / 2;
}

static ssize_t read_wav(void *arg, uint64_t position, char *out, size_t max)
{
    const struct wav_source *wav = arg;
    struct buf bytes = {0};
    struct error unused;
    size_t skip = position < WAV_HEADER_BYTES ? position : position % 2;
    size_t ready = audio_reader_ready(wav->reader, sample_at(position));
    if (position < WAV_HEADER_BYTES)
        wav_header(&bytes, audio_reader_rate(wav->reader), wav->samples);
    else if (!ready)
        return wav->has_failed ? -1 : 0;
    else if (!wav_samples(&bytes, wav->reader, sample_at(position),
                          ready < max / 2 + 1 ? ready : max / 2 + 1, &unused))
        return -1;
    size_t len = bytes.len - skip < max ? bytes.len - skip : max;
    memcpy(out, bytes.data + skip, len);
    buf_free(&bytes);
    return (ssize_t)len;
}

static void break_off(struct wav_source *wav, const struct error *err)
{
    log_error("a recording's reply is broken off: %s", err->text);
    wav->has_failed = true;
}

static void load_samples(void *arg, struct db *db)
{
    struct wav_source *wav = arg;
    struct error err;
    int16_t sample;
    wav->db = db;
    if (!audio_reader_read(wav->reader, wav->wanted, &sample, 1, &err))
        break_off(wav, &err);
    http_source_ready(wav->request);
}

static void prepare_wav(void *arg, uint64_t position)
{
    struct wav_source *wav = arg;
    struct error err;
    wav->wanted = sample_at(position);
    if (pool_submit(wav->pool, load_samples, wav, &err))
        return;
    break_off(wav, &err);
    http_source_ready(wav->request);
}

static void close_wav(void *arg)
{
    struct wav_source *wav = arg;
    audio_reader_free(wav->reader);
    close(wav->terms.fd);
    free(wav);
}

static void refuse(struct wav_source *wav, unsigned status, const char *cause)
{
    http_reply_error(wav->request, status, cause);
    close_wav(wav);
}

static bool may_continue(void *wav)
{
    return pool_may_continue(((struct wav_source *)wav)->db);
}

static void begin_reply(void *arg, struct db *db)
{
    struct wav_source *wav = arg;
    struct error err;
    wav->db = db;
    wav->reader = audio_reader_open(wav->terms.fd, wav->terms.rate_max,
                                    (struct decoder_watch){may_continue, wav}, &err);
    if (!wav->reader) {
        refuse(wav, 500, err.text);
        return;
    }
    const struct audio_summary *summary = audio_reader_summary(wav->reader);
    char *unplayed = audio_summary_unplayed(summary);
    int64_t length = audio_reader_length(wav->reader);
    wav->samples = length < wav->terms.samples_max ? length : wav->terms.samples_max;
    if (unplayed)
        http_add_header(wav->request, "I3logger-Unplayed", unplayed);
    if (audio_summary_is_unplayable(summary))
        refuse(wav, 422, unplayed);
    else
        http_reply_source(wav->request, "audio/wav",
                          (struct http_source){WAV_HEADER_BYTES + 2 * (uint64_t)wav->samples,
                                               read_wav, close_wav, wav, prepare_wav});
    free(unplayed);
}

void wav_reply(struct http_request *request, struct pool *pool, struct wav_terms terms)
{
    struct wav_source *wav = mem_alloc(sizeof *wav);
    struct error err;
    *wav = (struct wav_source){.request = request, .pool = pool, .terms = terms};
    http_keep_range(request);
    if (!pool_submit(pool, begin_reply, wav, &err))
        refuse(wav, 503, err.text);
}
