#include "media/msrp/message_file.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

bool message_file_add(struct packet_writer *writer, struct msrp_entry *entry)
{
    struct buf bytes = {0};
    buf_putc(&bytes, (char)entry->part);
    buf_add(&bytes, entry->bytes.at, mime_len(entry->bytes));
    bool ok = packet_writer_add(writer, (struct packet_entry){PACKET_MSRP, entry->arrival,
                                                              (uint8_t *)bytes.data, bytes.len});
    int cause = errno;
    entry->offset = writer->end - (int64_t)mime_len(entry->bytes);
    buf_free(&bytes);
    errno = cause;
    return ok;
}

enum packet_result message_file_next_entry(struct packet_reader *reader, struct msrp_entry *entry)
{
    struct packet_entry packet;
    enum packet_result result;
    while ((result = packet_reader_next(reader, &packet)) == PACKET_READ) {
        if (packet.type != PACKET_MSRP || !packet.len)
            continue;
        size_t len = packet.len - 1;
        *entry =
            (struct msrp_entry){packet.bytes[0], mime_span((const char *)packet.bytes + 1, len),
                                reader->offset - (int64_t)len, packet.arrival};
        break;
    }
    return result;
}

/* The index of the range that has this position. */
static size_t range_at(const struct msrp_message *message, uint64_t position)
{
    size_t low = 0, high = message->range_count - 1;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (message->ranges[middle].end > position)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

/* Where chunks overlap, the later one counts, as RFC 4975 says. Fails with errno. */
static bool read_content(int fd, const struct msrp_message *message, struct buf *content)
{
    size_t *starts = mem_alloc(message->range_count * sizeof *starts);
    buf_truncate(content, 0);
    for (size_t i = 0; i < message->range_count; i++) {
        starts[i] = content->len;
        buf_grow(content, message->ranges[i].end - message->ranges[i].first);
    }
    bool ok = true;
    errno = EIO;
    for (size_t i = 0; ok && i < message->piece_count; i++) {
        const struct msrp_piece *piece = &message->pieces[i];
        size_t index = range_at(message, piece->range.first);
        size_t at = starts[index] + (piece->range.first - message->ranges[index].first);
        size_t len = piece->range.end - piece->range.first;
        ok = pread(fd, content->data + at, len, piece->offset) == (ssize_t)len;
    }
    free(starts);
    return ok;
}

static const struct msrp_message *recent_with_id(const struct message_reader *reader,
                                                 const char *id)
{
    for (size_t age = 1; *id && age <= reader->whole_count && age <= MESSAGE_FILE_RECENT; age++) {
        const struct msrp_message *message =
            reader->recent[(reader->whole_count - age) % MESSAGE_FILE_RECENT];
        if (strcmp(message->id, id) == 0)
            return message;
    }
    return NULL;
}

/*
 * A sender that missed our reply sends a message again, or only its last chunks, which then stay
 * open. Some senders also use one id for different messages, so the bytes decide.
 */
static bool is_sent_again(const struct message_reader *reader, const struct msrp_message *message,
                          const struct buf *content, bool was_left_open)
{
    const struct msrp_message *earlier = recent_with_id(reader, message->id);
    if (!earlier || (!was_left_open && msrp_message_bytes(earlier) != content->len))
        return false;
    struct msrp_range whole = *earlier->ranges;
    struct buf bytes = {0};
    bool is_same = read_content(reader->packets.fd, earlier, &bytes);
    for (size_t i = 0, at = 0; is_same && i < message->range_count; i++) {
        struct msrp_range range = message->ranges[i];
        size_t len = range.end - range.first;
        is_same = range.first >= whole.first && range.end <= whole.end &&
                  memcmp(content->data + at, bytes.data + (range.first - whole.first), len) == 0;
        at += len;
    }
    buf_free(&bytes);
    return is_same;
}

static void keep(struct message_reader *reader, struct msrp_message *message)
{
    struct msrp_message **place = msrp_message_is_whole(message)
                                      ? &reader->recent[reader->whole_count++ % MESSAGE_FILE_RECENT]
                                      : &reader->broken;
    msrp_message_free(*place);
    *place = message;
    reader->count++;
}

enum packet_result message_reader_next(struct message_reader *reader, bool is_final,
                                       const struct msrp_message **message, struct buf *content)
{
    for (;;) {
        struct msrp_entry entry;
        enum packet_result result = message_file_next_entry(&reader->packets, &entry);
        if (result != PACKET_READ &&
            !(result == PACKET_END && is_final && reader->assembly.open_count))
            return result;
        struct msrp_message *closed = result == PACKET_READ
                                          ? msrp_assembly_add(&reader->assembly, &entry)
                                          : msrp_assembly_close_oldest(&reader->assembly);
        bool has_bytes = closed && closed->range_count;
        bool is_read = has_bytes && read_content(reader->packets.fd, closed, content);
        if (is_read && !is_sent_again(reader, closed, content, result == PACKET_END)) {
            keep(reader, closed);
            *message = closed;
            return PACKET_READ;
        }
        msrp_message_free(closed);
        if (has_bytes && !is_read)
            return PACKET_FAILED;
    }
}

void message_reader_free(struct message_reader *reader)
{
    for (size_t i = 0; i < MESSAGE_FILE_RECENT; i++)
        msrp_message_free(reader->recent[i]);
    msrp_message_free(reader->broken);
    msrp_assembly_free(&reader->assembly);
    packet_reader_free(&reader->packets);
}
