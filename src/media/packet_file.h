/* Writes and reads the entries of a recording in format 2. See docs/formats/recordings.md. */
#ifndef MEDIA_PACKET_FILE_H
#define MEDIA_PACKET_FILE_H

#include "media/file.h"
#include "util/buf.h"

enum {
    PACKET_PAGE_BYTES = 1 << 17,
    PACKET_ENTRY_BYTES_MAX = 65535,
    PACKET_MAP_BYTES_MAX = 32768,
};

enum packet_type {
    PACKET_MAP = 'M', /* the text of a payload map; see payload_map.h */
    PACKET_RTP = 'R',
    PACKET_RTCP = 'C',
    PACKET_MSRP = 'S',
};

struct packet_entry {
    enum packet_type type; /* a reader may also meet others, and skips them */
    int64_t arrival;       /* in microseconds since the start; the file keeps milliseconds */
    const uint8_t *bytes;
    size_t len;
};

/* To initialise it, set `fd` to a file from media_create and zero the rest. */
struct packet_writer {
    int fd;
    int64_t end; /* the file's size, or 0 before the first entry */
    int64_t last_arrival;
    struct buf map;
    bool is_map_written;
};

/* Sets the payload map, which is written before the next entry. */
void packet_writer_set_map(struct packet_writer *writer, const char *map);

/* An arrival is never earlier than the one before it. Fails with errno, and adds nothing. */
MUST_CHECK bool packet_writer_add(struct packet_writer *writer, struct packet_entry entry);
void packet_writer_free(struct packet_writer *writer); /* leaves `fd` open */

/* To initialise it, set `fd` and zero the rest. */
struct packet_reader {
    int fd;
    int64_t offset; /* of the next entry, or 0 for the first */
    int64_t page;   /* the number of the page in `bytes` */
    struct buf bytes;
};

enum packet_result {
    PACKET_READ,
    PACKET_END,    /* for now: a growing file may have more at the next call */
    PACKET_FAILED, /* errno says why */
};

/* The entry's bytes last until the next call, and are not aligned. */
enum packet_result packet_reader_next(struct packet_reader *reader, struct packet_entry *entry);

/*
 * Moves to the start of a page, such that no entry that arrived at `arrival` or later is before it.
 * The next entry is the payload map in force there. It reads a few bytes of log2(pages) pages.
 */
void packet_reader_seek(struct packet_reader *reader, int64_t arrival);
void packet_reader_free(struct packet_reader *reader); /* leaves `fd` open */

/* The arrival of the last entry, or 0. It reads only the end of the file. */
int64_t packet_file_last_arrival(int fd);

#endif
