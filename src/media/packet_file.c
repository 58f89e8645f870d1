#include "media/packet_file.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/file.h"
#include "util/timestamp.h"

enum {
    HEAD_BYTES = 8 /* the type, two bytes of length and five of milliseconds */
};

static int64_t page_start(int64_t page)
{
    return page ? page * PACKET_PAGE_BYTES : MEDIA_HEADER_BYTES;
}

static void add_entry(struct buf *out, struct packet_entry entry)
{
    uint64_t milliseconds = (uint64_t)(entry.arrival / MILLISECOND);
    buf_add_be32(out, (uint32_t)entry.type << 24 | (uint32_t)entry.len << 8 |
                          (uint32_t)(milliseconds >> 32 & 0xff));
    buf_add_be32(out, (uint32_t)milliseconds);
    buf_add(out, entry.bytes, entry.len);
}

static struct packet_entry parse_head(const uint8_t *head)
{
    int64_t milliseconds = 0;
    for (size_t i = 3; i < HEAD_BYTES; i++)
        milliseconds = milliseconds << 8 | head[i];
    return (struct packet_entry){head[0], milliseconds * MILLISECOND, head + HEAD_BYTES,
                                 (size_t)head[1] << 8 | head[2]};
}

void packet_writer_set_map(struct packet_writer *writer, const char *map)
{
    buf_truncate(&writer->map, 0);
    buf_puts(&writer->map, map);
    writer->is_map_written = false;
}

/* Where `len` bytes go: at the end, or on the next page if they do not fit in this one. */
static int64_t place_of(const struct packet_writer *writer, size_t len)
{
    int64_t end = writer->end ? writer->end : MEDIA_HEADER_BYTES;
    int64_t page = end / PACKET_PAGE_BYTES;
    return end + (int64_t)len <= page_start(page + 1) ? end : page_start(page + 1);
}

bool packet_writer_add(struct packet_writer *writer, struct packet_entry entry)
{
    if (entry.len > PACKET_ENTRY_BYTES_MAX || writer->map.len > PACKET_MAP_BYTES_MAX) {
        errno = EMSGSIZE;
        return false;
    }
    if (entry.arrival < writer->last_arrival)
        entry.arrival = writer->last_arrival;
    size_t map_bytes = writer->is_map_written ? 0 : HEAD_BYTES + writer->map.len;
    int64_t place = place_of(writer, map_bytes + HEAD_BYTES + entry.len);
    struct buf out = {0};
    if (map_bytes || place % PACKET_PAGE_BYTES == 0)
        add_entry(&out,
                  (struct packet_entry){PACKET_MAP, entry.arrival,
                                        (const uint8_t *)buf_text(&writer->map), writer->map.len});
    add_entry(&out, entry);
    bool ok = file_write_at(writer->fd, out.data, out.len, place);
    int cause = errno;
    if (ok) {
        writer->end = place + (int64_t)out.len;
        writer->last_arrival = entry.arrival;
        writer->is_map_written = true;
    } else if (ftruncate(writer->fd, place_of(writer, 0)) != 0) {
        /* What was partly written stays, so later entries must not be taken for its rest. */
        writer->end = page_start(place / PACKET_PAGE_BYTES + 1);
    }
    buf_free(&out);
    errno = cause;
    return ok;
}

void packet_writer_free(struct packet_writer *writer)
{
    buf_free(&writer->map);
}

static int64_t last_page(int fd)
{
    struct stat status;
    return fstat(fd, &status) == 0 && status.st_size ? (status.st_size - 1) / PACKET_PAGE_BYTES : 0;
}

/* Reads the page from the offset on. What was there before may be a write that then failed. */
static bool load_page(struct packet_reader *reader)
{
    int64_t page = reader->offset / PACKET_PAGE_BYTES;
    size_t at = (size_t)(reader->offset % PACKET_PAGE_BYTES);
    size_t kept = page == reader->page && at <= reader->bytes.len ? at : 0;
    reader->page = page;
    buf_truncate(&reader->bytes, kept);
    ssize_t got = pread(reader->fd, buf_grow(&reader->bytes, PACKET_PAGE_BYTES - kept),
                        PACKET_PAGE_BYTES - kept, page * PACKET_PAGE_BYTES + (int64_t)kept);
    buf_truncate(&reader->bytes, kept + (got > 0 ? (size_t)got : 0));
    return got >= 0;
}

/* Takes the entry at the offset, if it is loaded whole. */
static bool take_entry(struct packet_reader *reader, struct packet_entry *entry)
{
    size_t at = (size_t)(reader->offset % PACKET_PAGE_BYTES);
    if (reader->offset / PACKET_PAGE_BYTES != reader->page || at + HEAD_BYTES > reader->bytes.len)
        return false;
    *entry = parse_head((const uint8_t *)reader->bytes.data + at);
    if (!entry->type || at + HEAD_BYTES + entry->len > reader->bytes.len)
        return false;
    reader->offset += (int64_t)(HEAD_BYTES + entry->len);
    return true;
}

enum packet_result packet_reader_next(struct packet_reader *reader, struct packet_entry *entry)
{
    if (!reader->offset)
        reader->offset = page_start(0);
    while (!take_entry(reader, entry)) {
        if (!load_page(reader))
            return PACKET_FAILED;
        if (take_entry(reader, entry))
            break;
        if (reader->bytes.len < PACKET_PAGE_BYTES)
            return PACKET_END;
        reader->offset = page_start(reader->page + 1);
    }
    return PACKET_READ;
}

/* A page that a power cut left empty counts as late, which only makes the reader start earlier. */
static bool begins_before(int fd, int64_t page, int64_t arrival)
{
    uint8_t head[HEAD_BYTES];
    return pread(fd, head, sizeof head, page_start(page)) == sizeof head && head[0] == PACKET_MAP &&
           parse_head(head).arrival < arrival;
}

void packet_reader_seek(struct packet_reader *reader, int64_t arrival)
{
    int64_t low = 0, high = last_page(reader->fd);
    while (low < high) {
        int64_t middle = (low + high + 1) / 2;
        if (begins_before(reader->fd, middle, arrival))
            low = middle;
        else
            high = middle - 1;
    }
    reader->offset = page_start(low);
}

void packet_reader_free(struct packet_reader *reader)
{
    buf_free(&reader->bytes);
}

int64_t packet_file_last_arrival(int fd)
{
    struct packet_reader reader = {.fd = fd};
    struct packet_entry entry;
    int64_t arrival = 0;
    packet_reader_seek(&reader, INT64_MAX);
    while (packet_reader_next(&reader, &entry) == PACKET_READ)
        arrival = entry.arrival;
    packet_reader_free(&reader);
    return arrival;
}
