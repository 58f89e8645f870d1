/* A run of packets, each after two bytes: its length, and the time since the one before. */
#include "fuzz.h"

#include <sys/mman.h>
#include <unistd.h>

#include "recorder/audio_writer.h"
#include "recorder/rtp/t140.h"
#include "recorder/text_lines.h"
#include "util/timestamp.h"

struct stream {
    struct rtp_sequence sequence;
    struct audio_writer audio;
    struct t140 t140;
};

static void take(struct stream *stream, const uint8_t *bytes, size_t len, int64_t now)
{
    struct sender_report report;
    struct rtp rtp;
    if (rtp_is_rtcp(bytes, len) && rtp_find_report(bytes, len, &report))
        REQUIRE(report.instant >= 0);
    if (!rtp_parse(bytes, len, &rtp))
        return;
    REQUIRE(rtp.payload + rtp.len <= bytes + len);
    enum rtp_order order = rtp_sequence_classify(&stream->sequence, &rtp, now);
    REQUIRE(stream->sequence.lost >= 0);
    if (order == ORDER_DUPLICATE)
        return;
    enum audio_writer_result result =
        audio_writer_add(&stream->audio, &rtp, order, rtp.type & 8 ? MEDIA_PCMA : MEDIA_PCMU, now);
    REQUIRE(result == AUDIO_WRITTEN || order == ORDER_LATE);
    t140_tick(&stream->t140, now);
    t140_add(
        &stream->t140,
        (struct t140_packet){rtp.payload, rtp.len, rtp.type & 4, order, stream->sequence.number},
        now);
}

static size_t read_lines(const char *entries, size_t len)
{
    size_t at = 0;
    for (size_t used = 1; used; at += used) {
        struct typed_line line;
        used = text_lines_next_line(entries + at, len - at, TEXT_LINES_ENDED, &line);
        require_utf8(line.words.data);
        buf_free(&line.words);
    }
    return at;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct stream *stream = mem_alloc(sizeof *stream);
    int64_t now = 0;
    stream->audio.fd = memfd_create("audio", 0);
    for (size_t at = 0; at + 2 <= size && data[at] <= size - at - 2; at += 2 + (size_t)data[at]) {
        uint8_t *packet =
            mem_check(malloc(data[at] ? data[at] : 1)); /* so that ASan sees its end */
        memcpy(packet, data + at + 2, data[at]);
        take(stream, packet, data[at], now += 20 * MILLISECOND * data[at + 1]);
        free(packet);
    }
    t140_flush(&stream->t140, now);
    REQUIRE(read_lines(buf_text(&stream->t140.out), stream->t140.out.len) == stream->t140.out.len);
    read_lines((const char *)data, size);
    buf_free(&stream->t140.out);
    close(stream->audio.fd);
    free(stream);
    return 0;
}
