/* AMR and AMR-WB in both payload formats of RFC 4867, through OpenCORE. */
#include "decoder/codec.h"

#include <opencore-amrnb/interf_dec.h>
#include <opencore-amrwb/dec_if.h>
#include <string.h>

#include "util/text.h"

enum {
    FRAMES_A_SECOND = 50,
    FRAMES_MAX = 100,     /* in one packet */
    FRAME_BYTES_MAX = 64, /* with the header that the library takes */
    FRAME_TYPES = 16,
    SPEECH_LOST = 14,
    NO_DATA = 15,
    IS_GOOD = 1 << 2, /* in that header */
};

struct variant {
    unsigned rate;
    unsigned descriptor;       /* the frame type of a silence descriptor */
    int16_t bits[FRAME_TYPES]; /* -1 for a type that may not be sent */
    void (*decode)(void *decoder, const unsigned char *frame, short *out, int is_bad);
    void (*close)(void *decoder);
};

static const struct variant narrow = {
    8000,
    8,
    {95, 103, 118, 134, 148, 159, 204, 244, 39, -1, -1, -1, -1, -1, -1, 0},
    Decoder_Interface_Decode,
    Decoder_Interface_exit};
static const struct variant wide = {
    16000,
    9,
    {132, 177, 253, 285, 317, 365, 397, 461, 477, 40, -1, -1, -1, -1, 0, 0},
    D_IF_decode,
    D_IF_exit};

struct amr {
    const struct variant *variant;
    void *decoder;
    bool is_silent; /* since a silence descriptor */
};

/* A payload's table of contents. Offsets are in bits. */
struct contents {
    int count;
    struct amr_frame {
        unsigned type;
        bool is_good;
        size_t offset;
    } frames[FRAMES_MAX];
};

static const struct variant *variant_of(const struct coding *coding)
{
    return coding->codec == &codec_amr_wb ? &wide : &narrow;
}

static bool is_on(const struct payload_format *format, const char *name)
{
    char *value = payload_format_parameter(format, name);
    bool is_set = value && !text_same(value, "0");
    free(value);
    return is_set;
}

static bool configure(struct coding *coding, const struct payload_format *format)
{
    coding->has_crc = is_on(format, "crc");
    coding->is_octet_aligned = coding->has_crc || is_on(format, "octet-align");
    return format->rate == variant_of(coding)->rate && format->channels == 1 &&
           !is_on(format, "robust-sorting") && !is_on(format, "interleaving");
}

/* Bits past the end are zeros. */
static unsigned bits_at(struct payload payload, size_t offset, unsigned count)
{
    size_t at = offset / 8;
    unsigned pair = (at < payload.len ? payload.bytes[at] << 8 : 0) |
                    (at + 1 < payload.len ? payload.bytes[at + 1] : 0);
    return pair >> (16 - offset % 8 - count) & ((1U << count) - 1);
}

static bool read_contents(const struct coding *coding, struct payload payload, bool is_aligned,
                          struct contents *out)
{
    const int16_t *bits = variant_of(coding)->bits;
    size_t at = is_aligned ? 8 : 4; /* past the request for a mode */
    size_t crcs = 0;
    bool has_more = true;
    for (out->count = 0; has_more; at += is_aligned ? 8 : 6) {
        unsigned entry = bits_at(payload, at, 6), type = entry >> 1 & 15;
        if (out->count == FRAMES_MAX || bits[type] < 0)
            return false;
        out->frames[out->count++] = (struct amr_frame){type, entry & 1, 0};
        crcs += coding->has_crc && bits[type] ? 8 : 0;
        has_more = entry >> 5;
    }
    at += crcs;
    for (int i = 0; i < out->count; i++) {
        size_t size = (size_t)bits[out->frames[i].type];
        out->frames[i].offset = at;
        at += is_aligned ? (size + 7) / 8 * 8 : size;
    }
    return (at + 7) / 8 == payload.len;
}

/* Some senders state one payload format and use the other, which the length gives away. */
static bool parse(const struct coding *coding, struct payload payload, struct contents *out)
{
    return read_contents(coding, payload, coding->is_octet_aligned, out) ||
           read_contents(coding, payload, !coding->is_octet_aligned, out);
}

static int count_samples(const struct coding *coding, struct payload payload)
{
    struct contents contents;
    return parse(coding, payload, &contents) ? contents.count * (int)coding->rate / FRAMES_A_SECOND
                                             : -1;
}

static void *open_variant(const struct variant *variant, void *decoder)
{
    struct amr *amr = mem_alloc(sizeof *amr);
    *amr = (struct amr){variant, .decoder = mem_check(decoder)};
    return amr;
}

static void *open_narrow(void)
{
    return open_variant(&narrow, Decoder_Interface_init());
}

static void *open_wide(void)
{
    return open_variant(&wide, D_IF_init());
}

static void close_decoder(void *state)
{
    struct amr *amr = state;
    amr->variant->close(amr->decoder);
    free(amr);
}

/* The library ignores the quality bit, so a damaged frame is given to it as a missing one. */
static void decode_frame(struct amr *amr, struct payload payload, struct amr_frame frame,
                         int16_t *out)
{
    unsigned type = frame.is_good ? frame.type : NO_DATA;
    uint8_t bytes[FRAME_BYTES_MAX] = {(uint8_t)(type << 3 | IS_GOOD)};
    for (size_t at = 0; at < (size_t)amr->variant->bits[type]; at += 8)
        bytes[1 + at / 8] = (uint8_t)bits_at(payload, frame.offset + at, 8);
    amr->variant->decode(amr->decoder, bytes, out, false);
    if (type < SPEECH_LOST)
        amr->is_silent = type == amr->variant->descriptor;
}

static void decode(void *state, const struct coding *coding, struct payload payload, int16_t *out,
                   int count)
{
    struct contents contents;
    (void)count;
    if (!parse(coding, payload, &contents))
        return;
    for (int i = 0; i < contents.count; i++, out += coding->rate / FRAMES_A_SECOND)
        decode_frame(state, payload, contents.frames[i], out);
}

static void fill(void *state, struct payload next, bool is_loss, int16_t *out, int count)
{
    struct amr *amr = state;
    int samples = (int)amr->variant->rate / FRAMES_A_SECOND;
    if (!is_loss && !amr->is_silent)
        return;
    for (int at = 0; at + samples <= count; at += samples)
        decode_frame(amr, next, (struct amr_frame){.type = NO_DATA}, out + at);
}

const struct codec codec_amr = {false,         configure, count_samples, open_narrow,
                                close_decoder, decode,    fill};
const struct codec codec_amr_wb = {false,         configure, count_samples, open_wide,
                                   close_decoder, decode,    fill};
