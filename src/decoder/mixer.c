#include "decoder/mixer.h"

#include <math.h>
#include <soxr.h>
#include <sys/param.h>

/* Senders often give no level, or one that would hide the speech or not be heard. */
enum {
    KEY_LEVEL_MIN = 10,
    KEY_LEVEL_MAX = 30,
    NOISE_LEVEL_MIN = 40,
    PEAK_OF_0_DBM0 = 22700,
};

/* Samples, counted from the start of the recording. */
struct span {
    int64_t first, end;
};

static struct span span_of(unsigned rate, int64_t start, int64_t end)
{
    int64_t ticks = TICKS_PER_SECOND / rate;
    return (struct span){start / ticks, end / ticks};
}

static struct span whole_span(const struct mixer *mixer, unsigned rate)
{
    return span_of(rate, mixer->start - MIXER_MARGIN, mixer->end + MIXER_MARGIN);
}

static size_t size_of(struct span span)
{
    return (size_t)(span.end - span.first);
}

static float *track_at(struct mixer *mixer, unsigned rate)
{
    for (size_t i = 0; i < mixer->track_count; i++)
        if (mixer->tracks[i].rate == rate)
            return mixer->tracks[i].samples;
    float *samples = mem_alloc(size_of(whole_span(mixer, rate)) * sizeof *samples);
    *MEM_PUSH(mixer->tracks, mixer->track_count) = (struct mixer_track){rate, samples};
    return samples;
}

void mixer_add(struct mixer *mixer, unsigned rate, int64_t position, const int16_t *samples,
               int count)
{
    struct span whole = whole_span(mixer, rate);
    int64_t first = span_of(rate, position, position).first;
    float *track = track_at(mixer, rate);
    for (int64_t at = MAX(first, whole.first); at < MIN(first + count, whole.end); at++)
        track[at - whole.first] += (float)samples[at - first];
}

static double sine(int64_t at, int frequency, unsigned rate)
{
    return sin(2 * M_PI * (double)(at % rate * frequency % rate) / rate);
}

/* Keys and noise depend only on the position, and are whole numbers, so they are exact. */
void mixer_add_key(struct mixer *mixer, int64_t start, int64_t end, unsigned code, unsigned level)
{
    static const int rows[] = {697, 770, 852, 941}, columns[] = {1209, 1336, 1477, 1633};
    static const uint8_t places[] = {13, 0, 1, 2, 4, 5, 6, 8, 9, 10, 12, 14, 3, 7, 11, 15};
    struct span whole = whole_span(mixer, mixer->rate), span = span_of(mixer->rate, start, end);
    float *track = track_at(mixer, mixer->rate);
    double peak = round(PEAK_OF_0_DBM0 * M_SQRT1_2 *
                        pow(10, MIN(MAX(level, KEY_LEVEL_MIN), KEY_LEVEL_MAX) / -20.0));
    /* With an odd peak, a sine of one half would round either way. */
    peak += fmod(peak, 2);
    for (int64_t at = MAX(span.first, whole.first); at < MIN(span.end, whole.end); at++)
        track[at - whole.first] +=
            (float)(round(peak * sine(at, rows[places[code] / 4], mixer->rate)) +
                    round(peak * sine(at, columns[places[code] % 4], mixer->rate)));
}

static uint64_t scramble(uint64_t number)
{
    for (int round = 0; round < 3; round++)
        number = (number ^ number >> 31) * UINT64_C(0x9e3779b97f4a7c15);
    return number >> 32;
}

void mixer_add_noise(struct mixer *mixer, int64_t start, int64_t end, unsigned level)
{
    struct span whole = whole_span(mixer, mixer->rate), span = span_of(mixer->rate, start, end);
    float *track = track_at(mixer, mixer->rate);
    int64_t peak = lround(INT16_MAX * sqrt(3) * pow(10, MAX(level, NOISE_LEVEL_MIN) / -20.0));
    for (int64_t at = MAX(span.first, whole.first); at < MIN(span.end, whole.end); at++)
        track[at - whole.first] += (float)((int64_t)scramble((uint64_t)at) % (2 * peak + 1) - peak);
}

static bool add_resampled(const struct mixer *mixer, const struct mixer_track *track, float *sum,
                          struct error *err)
{
    size_t count = size_of(whole_span(mixer, mixer->rate));
    float *resampled = mem_alloc(count * sizeof *resampled);
    soxr_quality_spec_t quality = soxr_quality_spec(SOXR_HQ, 0);
    soxr_error_t failure = soxr_oneshot(track->rate, mixer->rate, 1, track->samples,
                                        size_of(whole_span(mixer, track->rate)), NULL, resampled,
                                        count, NULL, NULL, &quality, NULL);
    for (size_t i = 0; i < count; i++)
        sum[i] += resampled[i];
    free(resampled);
    return !failure || FAIL(err, "cannot resample: %s", failure);
}

bool mixer_finish(struct mixer *mixer, struct buf *out, struct error *err)
{
    float *sum = track_at(mixer, mixer->rate);
    bool ok = true;
    for (size_t i = 0; ok && i < mixer->track_count; i++)
        ok = mixer->tracks[i].rate == mixer->rate ||
             add_resampled(mixer, &mixer->tracks[i], sum, err);
    size_t count = size_of(span_of(mixer->rate, mixer->start, mixer->end));
    int16_t *samples = (int16_t *)buf_grow(out, count * sizeof *samples);
    sum += size_of(span_of(mixer->rate, 0, MIXER_MARGIN));
    for (size_t i = 0; i < count; i++)
        samples[i] = (int16_t)lrintf(MIN(MAX(sum[i], INT16_MIN), INT16_MAX));
    for (size_t i = 0; i < mixer->track_count; i++)
        free(mixer->tracks[i].samples);
    free(mixer->tracks);
    return ok;
}
