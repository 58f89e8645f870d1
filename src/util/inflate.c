#include "util/inflate.h"

#include <limits.h>
#include <string.h>
#define ZLIB_CONST
#include <zlib.h>

#include "util/text.h"

enum {
    WINDOW_RAW = -MAX_WBITS,
    WINDOW_ZLIB = MAX_WBITS,
    WINDOW_GZIP = MAX_WBITS + 16,
    STEP_BYTES = 16 << 10,
};

bool inflate_is_gzip(const char *bytes, size_t len)
{
    return len >= 2 && memcmp(bytes, "\x1f\x8b", 2) == 0;
}

/* RFC 1950, section 2.2. No raw encoder starts this way: it would be a block with stray padding. */
static bool is_zlib(const unsigned char *bytes, size_t len)
{
    return len >= 2 && (bytes[0] & 0x8f) == Z_DEFLATED && (bytes[0] << 8 | bytes[1]) % 31 == 0;
}

static bool is_padding(const unsigned char *bytes, size_t len)
{
    for (size_t i = 0; i < len; i++)
        if (bytes[i] && !strchr(TEXT_SPACES, bytes[i]))
            return false;
    return true;
}

static enum inflate_result run(z_stream *stream, bool is_gzip, size_t room, struct buf *out)
{
    for (;;) {
        unsigned char step[STEP_BYTES];
        stream->next_out = step;
        stream->avail_out = sizeof step;
        int status = inflate(stream, Z_NO_FLUSH);
        size_t made = sizeof step - stream->avail_out;
        buf_add(out, step, made < room ? made : room);
        if (made > room)
            return INFLATE_TOO_LARGE;
        room -= made;
        if (status == Z_OK)
            continue;
        if (status != Z_STREAM_END)
            return status == Z_BUF_ERROR ? INFLATE_TRUNCATED : INFLATE_DAMAGED;
        /* A gzip file may have several members. */
        if (!is_gzip || !inflate_is_gzip((const char *)stream->next_in, stream->avail_in))
            return is_padding(stream->next_in, stream->avail_in) ? INFLATE_DONE : INFLATE_DAMAGED;
        inflateReset(stream);
    }
}

enum inflate_result inflate_bytes(const char *bytes, size_t len, size_t max, struct buf *out)
{
    if (len > UINT_MAX)
        return INFLATE_TOO_LARGE;
    z_stream stream = {.next_in = (const unsigned char *)bytes, .avail_in = (unsigned)len};
    int window = inflate_is_gzip(bytes, len)    ? WINDOW_GZIP
                 : is_zlib(stream.next_in, len) ? WINDOW_ZLIB
                                                : WINDOW_RAW;
    mem_check(inflateInit2(&stream, window) == Z_OK ? &stream : NULL);
    enum inflate_result result = run(&stream, window == WINDOW_GZIP, max, out);
    inflateEnd(&stream);
    return result;
}
