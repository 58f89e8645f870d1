#include "decoder/codec.h"

#include "media/file.h"

#ifdef HAVE_CODECS
#define FROM_LIBRARY(codec) (&(codec))
#else
#define FROM_LIBRARY(codec) NULL
#endif

static bool configure_pcm(struct coding *coding, const struct payload_format *format)
{
    (void)coding;
    return audio_summary_is_rate(format->rate);
}

static int count_units(struct payload payload, size_t unit)
{
    return payload.len % unit ? -1 : (int)(payload.len / unit);
}

static int count_g711(const struct coding *coding, struct payload payload)
{
    return count_units(payload, coding->channels);
}

static void decode_g711(enum media_slot_type law, int channels, const uint8_t *codes, int16_t *out,
                        int count)
{
    for (int i = 0; i < count; i++) {
        int sum = 0, channel = 0;
        do
            sum += media_decode(law, *codes++);
        while (++channel < channels);
        out[i] = (int16_t)(sum / channel);
    }
}

static void decode_pcmu(void *state, const struct coding *coding, struct payload payload,
                        int16_t *out, int count)
{
    (void)state;
    decode_g711(MEDIA_PCMU, (int)coding->channels, payload.bytes, out, count);
}

static void decode_pcma(void *state, const struct coding *coding, struct payload payload,
                        int16_t *out, int count)
{
    (void)state;
    decode_g711(MEDIA_PCMA, (int)coding->channels, payload.bytes, out, count);
}

static int count_l16(const struct coding *coding, struct payload payload)
{
    return count_units(payload, sizeof(int16_t) * coding->channels);
}

static void decode_l16(void *state, const struct coding *coding, struct payload payload,
                       int16_t *out, int count)
{
    const uint8_t *at = payload.bytes;
    (void)state;
    for (int i = 0; i < count; i++) {
        int sum = 0, channel = 0;
        do {
            sum += (int16_t)(at[0] << 8 | at[1]);
            at += 2;
        } while (++channel < (int)coding->channels);
        out[i] = (int16_t)(sum / channel);
    }
}

static const struct codec pcmu = {true, configure_pcm, count_g711, .decode = decode_pcmu};
static const struct codec pcma = {true, configure_pcm, count_g711, .decode = decode_pcma};
static const struct codec l16 = {true, configure_pcm, count_l16, .decode = decode_l16};

static const struct {
    const char *name;
    const struct codec *codec;
} codecs[] = {
    {"PCMU", &pcmu},
    {"PCMA", &pcma},
    {"L16", &l16},
    {"G722", FROM_LIBRARY(codec_g722)},
    {"G729", FROM_LIBRARY(codec_g729)},
    {"opus", FROM_LIBRARY(codec_opus)},
    {"AMR", FROM_LIBRARY(codec_amr)},
    {"AMR-WB", FROM_LIBRARY(codec_amr_wb)},
    /* These names are not registered, but some phones use them. */
    {"G711U", &pcmu},
    {"G711A", &pcma},
    {"G.722", FROM_LIBRARY(codec_g722)},
    {"G.729", FROM_LIBRARY(codec_g729)},
    {"G729A", FROM_LIBRARY(codec_g729)},
    {"G729B", FROM_LIBRARY(codec_g729)},
    {"G729AB", FROM_LIBRARY(codec_g729)},
};

enum audio_fault codec_find(const struct payload_format *format, struct coding *out)
{
    for (size_t i = 0; i < COUNT_OF(codecs); i++) {
        if (!payload_format_is(format, codecs[i].name))
            continue;
        *out = (struct coding){codecs[i].codec, format->rate, .channels = format->channels};
        if (!out->codec)
            return AUDIO_NOT_BUILT;
        return out->codec->configure(out, format) ? AUDIO_PLAYED : AUDIO_UNKNOWN_OPTIONS;
    }
    return AUDIO_UNKNOWN_CODEC;
}
