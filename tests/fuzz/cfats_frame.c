/* However the stream is cut, every byte comes out in exactly one frame, in order. */
#include "fuzz.h"

#include "cfats/protocol/frame.h"

static void take_frames(struct cfats_framer *framer, bool is_pause, struct buf *out)
{
    struct cfats_frame frame;
    while (cfats_framer_next(framer, &frame) ||
           (is_pause && cfats_framer_give_up(framer, &frame))) {
        REQUIRE(frame.len > 0 && frame.len <= CFATS_FRAME_MAX && frame.offset == out->len);
        buf_add(out, frame.bytes, frame.len);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const size_t steps[] = {1, 2 + size % 61, size};
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        struct cfats_framer framer = {0};
        struct buf out = {0};
        for (size_t at = 0; at < size; at += steps[i]) {
            cfats_framer_feed(&framer, data + at, size - at < steps[i] ? size - at : steps[i]);
            take_frames(&framer, i == 1 && data[at] % 8 == 0, &out);
        }
        take_frames(&framer, true, &out);
        REQUIRE(out.len == size && memcmp(buf_text(&out), data, size) == 0);
        cfats_framer_free(&framer);
        buf_free(&out);
    }
    return 0;
}
