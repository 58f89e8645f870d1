/* The container of format 2: what is written is read back, from any time and after any cut. */
#include "../unit.h"

#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "media/packet_file.h"
#include "media/payload_map.h"
#include "util/timestamp.h"

enum {
    ENTRIES = 600
};

struct written {
    int64_t arrival, end;
    size_t len;
    char map[16];
};

static void add(struct packet_writer *writer, uint64_t *seed, int n, struct written *out)
{
    static uint8_t bytes[PACKET_ENTRY_BYTES_MAX];
    if (!n || !unit_random(seed, 40)) {
        snprintf(out->map, sizeof out->map, "96 c%d/8000\n", n);
        packet_writer_set_map(writer, out->map);
    } else {
        memcpy(out->map, out[-1].map, sizeof out->map);
    }
    out->len = unit_random(seed, unit_random(seed, 20) ? 2000 : sizeof bytes + 1);
    out->arrival = writer->last_arrival + (int64_t)unit_random(seed, 3) * 20 * MILLISECOND;
    memset(bytes, n, out->len);
    assert_true(packet_writer_add(
        writer, (struct packet_entry){PACKET_RTP, out->arrival, bytes, out->len}));
    out->end = writer->end;
}

static int write_file(uint64_t *seed, struct written written[ENTRIES])
{
    struct packet_writer writer = {.fd = memfd_create("packets", 0)};
    for (int n = 0; n < ENTRIES; n++)
        add(&writer, seed, n, &written[n]);
    packet_writer_free(&writer);
    return writer.fd;
}

/* Checks each packet that is left, and returns the number of the first. */
static int check_rest(struct packet_reader *reader, const struct written *written, int count)
{
    struct packet_entry entry;
    char map[16] = "";
    int first = 0;
    while (first < count && written[first].end <= reader->offset)
        first++;
    int n = first;
    while (packet_reader_next(reader, &entry) == PACKET_READ) {
        if (entry.type == PACKET_MAP) {
            snprintf(map, sizeof map, "%.*s", (int)entry.len, entry.bytes);
            continue;
        }
        assert_true(n < count);
        assert_int_equal(entry.len, written[n].len);
        assert_int_equal(entry.arrival, written[n].arrival);
        assert_true(!entry.len || entry.bytes[entry.len - 1] == (uint8_t)n);
        assert_string_equal(map, written[n++].map);
    }
    assert_int_equal(n, count);
    packet_reader_free(reader);
    return first;
}

TEST(a_seek_passes_over_nothing_and_lands_within_a_page)
{
    struct written written[ENTRIES];
    uint64_t seed = 1;
    int fd = write_file(&seed, written);
    for (int n = 0; n < ENTRIES; n += 7) {
        struct packet_reader reader = {.fd = fd};
        packet_reader_seek(&reader, written[n].arrival);
        int64_t page_end = reader.offset + PACKET_PAGE_BYTES;
        int first = check_rest(&reader, written, ENTRIES), wanted = 0;
        while (written[wanted].arrival < written[n].arrival)
            wanted++;
        assert_true(first <= wanted && (!wanted || written[wanted - 1].end <= page_end));
    }
    close(fd);
}

TEST(a_file_that_is_cut_anywhere_gives_its_whole_entries)
{
    struct written written[ENTRIES];
    uint64_t seed = 2;
    int fd = write_file(&seed, written);
    for (int count = ENTRIES - 1; count > 0; count -= 1 + (int)unit_random(&seed, 9)) {
        int64_t last = written[count - 1].end;
        assert_int_equal(ftruncate(fd, last + (int64_t)unit_random(
                                                  &seed, (uint64_t)(written[count].end - last))),
                         0);
        check_rest(&(struct packet_reader){.fd = fd}, written, count);
        assert_in_range(packet_file_last_arrival(fd), written[count - 1].arrival,
                        written[count].arrival);
    }
    close(fd);
}

TEST(a_reader_follows_a_growing_file)
{
    struct written written[ENTRIES];
    struct packet_writer writer = {.fd = memfd_create("packets", 0)};
    struct packet_reader reader = {.fd = writer.fd};
    struct packet_entry entry;
    uint64_t seed = 3;
    for (int n = 0; n < ENTRIES; n++) {
        assert_int_equal(packet_reader_next(&reader, &entry), PACKET_END);
        add(&writer, &seed, n, &written[n]);
        do
            assert_int_equal(packet_reader_next(&reader, &entry), PACKET_READ);
        while (entry.type == PACKET_MAP);
        assert_int_equal(entry.len, written[n].len);
    }
    packet_reader_free(&reader);
    packet_writer_free(&writer);
    close(writer.fd);
}

TEST(a_payload_map_keeps_its_readable_lines)
{
    static const char text[] =
        "96 AMR/8000 mode-set=7; Octet-Align = 1\n128 x/1\n5 x\n6 x/0\n97 opus/48000/2\n";
    struct payload_map map = {0};
    struct buf out = {0};
    payload_map_read(&map, text, strlen(text));
    payload_map_write(&map, SIZE_MAX, &out);
    assert_string_equal(out.data, "96 AMR/8000 mode-set=7; Octet-Align = 1\n97 opus/48000/2\n");
    char *value = payload_format_parameter(payload_map_find(&map, 96), "octet-align");
    assert_string_equal(value, "1");
    assert_true(payload_format_is(payload_map_find(&map, 9), "g722"));
    assert_null(payload_map_find(&map, 20));
    free(value);
    buf_free(&out);
    payload_map_free(&map);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_seek_passes_over_nothing_and_lands_within_a_page),
        cmocka_unit_test(a_file_that_is_cut_anywhere_gives_its_whole_entries),
        cmocka_unit_test(a_reader_follows_a_growing_file),
        cmocka_unit_test(a_payload_map_keeps_its_readable_lines),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
