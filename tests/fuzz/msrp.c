/*
 * The bytes of an MSRP connection give the same frames however they are divided, the file keeps
 * them all, and its messages give only UTF-8. A damaged file is read without harm.
 */
#include "fuzz.h"

#include <sys/mman.h>
#include <unistd.h>

#include "media/msrp/message_parts.h"
#include "recorder/msrp/track.h"

/* Returns the frames, with a mark after each head and end line. `track` may be NULL. */
static struct buf divide(const char *data, size_t size, size_t step, struct msrp_track *track)
{
    struct msrp_framer framer = {0};
    struct span input = {data, data}, bytes;
    struct buf frames = {0};
    for (enum msrp_part part = MSRP_MORE; part == MSRP_MORE && input.end < data + size;) {
        input.end = (size_t)(data + size - input.end) < step ? data + size : input.end + step;
        while ((part = msrp_framer_next(&framer, &input, &bytes)) > MSRP_MALFORMED) {
            buf_add(&frames, bytes.at, mime_len(bytes));
            if (part != MSRP_BODY)
                buf_putc(&frames, (char)part);
            if (track)
                msrp_message_free(msrp_track_add(track, part, bytes));
        }
    }
    return frames;
}

static void read_messages(int fd)
{
    struct message_reader reader = {.packets.fd = fd};
    const struct msrp_message *message;
    struct buf content = {0};
    while (message_reader_next(&reader, true, &message, &content) == PACKET_READ) {
        REQUIRE(content.len && content.len == msrp_message_bytes(message));
        for (size_t i = 1; i < message->range_count; i++)
            REQUIRE(message->ranges[i - 1].end < message->ranges[i].first);
        struct message_parts parts = message_parts_of(message, &content);
        for (size_t i = 0; i < parts.count; i++) {
            REQUIRE(parts.items[i].words || parts.items[i].is_attachment);
            require_utf8(parts.items[i].words);
            require_utf8(parts.items[i].author);
            require_utf8(parts.items[i].type);
            require_utf8(parts.items[i].name);
        }
        message_parts_free(&parts);
    }
    buf_free(&content);
    message_reader_free(&reader);
}

static void require_kept(int fd, const struct buf *frames)
{
    struct packet_reader reader = {.fd = fd};
    struct msrp_entry entry;
    struct buf kept = {0};
    while (message_file_next_entry(&reader, &entry) == PACKET_READ) {
        buf_add(&kept, entry.bytes.at, mime_len(entry.bytes));
        if (entry.part != MSRP_BODY)
            buf_putc(&kept, (char)entry.part);
    }
    REQUIRE(kept.len == frames->len && memcmp(buf_text(&kept), buf_text(frames), kept.len) == 0);
    buf_free(&kept);
    packet_reader_free(&reader);
}

static void end(struct msrp_track *track)
{
    struct recording recording = {0};
    free(msrp_track_end(track, &recording));
    free(recording.outcome);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (!size)
        return 0;
    struct msrp_track track = msrp_track_new(memfd_create("msrp", 0), 0);
    struct buf whole = divide((const char *)data, size, size, NULL);
    struct buf pieces = divide((const char *)data, size, 1 + size % 23, &track);
    REQUIRE(whole.len == pieces.len && memcmp(buf_text(&whole), buf_text(&pieces), whole.len) == 0);
    if (!track.missing.count)
        require_kept(track.writer.fd, &whole);
    read_messages(track.writer.fd);

    struct msrp_track next = msrp_track_continue(&track, memfd_create("next", 0), 0);
    read_messages(next.writer.fd);
    REQUIRE(pwrite(track.writer.fd, data + size - 1, 1, MEDIA_HEADER_BYTES + (off_t)size / 2) == 1);
    read_messages(track.writer.fd);
    end(&next);
    end(&track);
    buf_free(&whole);
    buf_free(&pieces);
    return 0;
}
