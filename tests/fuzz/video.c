/* A run of packets, each after two bytes: its length, and the time since the one before. */
#include "fuzz.h"

#include <sys/mman.h>
#include <unistd.h>

#include "media/video/video_reader.h"
#include "util/timestamp.h"

#define MAP                                                                                        \
    "96 H264/90000\n97 H264/90000 "                                                                \
    "sprop-parameter-sets=Z0LAC9kCxOwEQAAAAwBAAAAMg8UKkg==,aMuDyyA=\n"                             \
    "98 rtx/90000 apt=96\n99 red/90000\n100 ulpfec/90000\n101 VP8/90000\n"

/* What is not RTP is a payload map. */
static int write_file(const uint8_t *data, size_t size)
{
    struct packet_writer writer = {.fd = memfd_create("video", 0)};
    int64_t now = 0;
    packet_writer_set_map(&writer, MAP);
    for (size_t at = 0; at + 2 <= size && data[at] <= size - at - 2; at += 2 + (size_t)data[at]) {
        bool is_rtp = data[at] && data[at + 2] & 0x80;
        now += 20 * MILLISECOND * data[at + 1];
        REQUIRE(packet_writer_add(&writer, (struct packet_entry){is_rtp ? PACKET_RTP : PACKET_MAP,
                                                                 now, data + at + 2, data[at]}));
    }
    packet_writer_free(&writer);
    return writer.fd;
}

static void check_frame(const struct video_frame *frame, int64_t *starts)
{
    REQUIRE(frame->track < VIDEO_TRACKS_MAX);
    REQUIRE(frame->set_bytes < frame->len && memcmp(frame->bytes, "\0\0\0\1", 4) == 0);
    REQUIRE(frame->bytes[frame->len - 1] != 0);
    REQUIRE(!frame->is_key || (frame->set_bytes && (frame->bytes[4] & 0x1f) == 7));
    if (starts[frame->track] < 0) {
        REQUIRE(frame->is_key && frame->time >= 0);
        starts[frame->track] = frame->time;
    }
    REQUIRE(frame->time >= starts[frame->track]);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    int fd = write_file(data, size);
    struct video_reader *reader = video_reader_new(fd, VIDEO_WHOLE_FILE);
    int64_t starts[VIDEO_TRACKS_MAX];
    struct video_frame frame;
    memset(starts, 0xff, sizeof starts);
    while (video_reader_next(reader, &frame) == VIDEO_FRAME)
        check_frame(&frame, starts);
    struct video_omissions omissions = video_reader_omissions(reader);
    REQUIRE(omissions.lost_packets >= 0);
    require_utf8(omissions.other_codec);
    int64_t key = video_reader_seek(reader, VIDEO_RATE);
    REQUIRE((key < 0) == (starts[0] < 0));
    REQUIRE(key < 0 || (video_reader_next(reader, &frame) == VIDEO_FRAME && frame.is_key &&
                        frame.time == key));
    video_reader_free(reader);
    close(fd);
    return 0;
}
