/* How the recorder stores RTP audio and real-time text. */
#include "../unit.h"

#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "recorder/audio_writer.h"
#include "recorder/rtp/t140.h"
#include "recorder/text_lines.h"
#include "util/timestamp.h"

#define PACKET_TIME (20 * MILLISECOND)

enum {
    PACKETS = 300
};

struct rig {
    struct rtp_sequence sequence;
    struct audio_writer audio;
};

static struct rig *new_rig(void)
{
    struct rig *rig = mem_alloc(sizeof *rig);
    rig->audio.fd = memfd_create("audio", 0);
    return rig;
}

static void rig_free(struct rig *rig)
{
    close(rig->audio.fd);
    free(rig);
}

/* Every sample of the packet is `code`. */
static void send_audio(struct rig *rig, struct rtp packet, uint8_t code, int64_t arrival)
{
    uint8_t samples[400];
    memset(samples, code, sizeof samples);
    packet.payload = samples;
    enum rtp_order order = rtp_sequence_classify(&rig->sequence, &packet, arrival);
    if (order != ORDER_DUPLICATE)
        assert_int_equal(audio_writer_add(&rig->audio, &packet, order, MEDIA_PCMU, arrival),
                         AUDIO_WRITTEN);
}

/* -1 in a gap. */
static int code_at(const struct rig *rig, int64_t position)
{
    uint8_t slot[MEDIA_SLOT_BYTES] = {0};
    assert_true(pread(rig->audio.fd, slot, sizeof slot,
                      media_slot_offset(position / MEDIA_SLOT_SAMPLES)) >= 0);
    return slot[0] ? slot[1 + position % MEDIA_SLOT_SAMPLES] : -1;
}

struct delivery {
    int64_t time;
    int index;
};

static int by_time(const void *a, const void *b)
{
    return (int)(((const struct delivery *)a)->time - ((const struct delivery *)b)->time);
}

/* A network that loses, copies and delays all but the first and the last packet. */
static size_t scramble(uint64_t *seed, int64_t interval, struct delivery *out, bool *is_lost)
{
    size_t count = 0;
    for (int i = 0; i < PACKETS; i++) {
        uint64_t copies = i == 0 || i == PACKETS - 1 ? 1 : (unit_random(seed, 8) + 5) / 6;
        is_lost[i] = copies == 0;
        while (copies--)
            out[count++] = (struct delivery){
                i * interval + (i ? (int64_t)unit_random(seed, 500 * MILLISECOND) : 0), i};
    }
    qsort(out, count, sizeof *out, by_time);
    return count;
}

TEST(jitter_and_disorder_leave_no_trace)
{
    static const int64_t sizes[] = {80, 160, 240, 100, 333};
    for (uint64_t round = 0, seed = 1; round < 20; round++) {
        struct rig *rig = new_rig();
        struct delivery deliveries[2 * PACKETS];
        bool is_lost[PACKETS];
        int64_t size = sizes[round % COUNT_OF(sizes)], lost = 0;
        size_t count = scramble(&seed, size * SECOND / MEDIA_RATE, deliveries, is_lost);
        for (size_t i = 0; i < count; i++) {
            int n = deliveries[i].index;
            send_audio(rig,
                       (struct rtp){.timestamp = (uint32_t)((n - 50) * size),
                                    .number = (uint16_t)(n - 100),
                                    .len = (size_t)size},
                       (uint8_t)(n % 200), deliveries[i].time);
        }
        for (int n = 0; n < PACKETS; lost += is_lost[n++])
            for (int64_t at = n * size; at < (n + 1) * size; at += size - 1) {
                int code = code_at(rig, at);
                assert_true(is_lost[n] ? code == -1 || code == 0xff : code == n % 200);
            }
        assert_int_equal(rig->sequence.lost, lost);
        assert_int_equal(rig->sequence.sources, 1);
        rig_free(rig);
    }
}

TEST(after_a_long_hold_sound_is_at_its_real_time)
{
    /* The timestamps run on, stand still, go back or leap; the numbers go on or begin again. */
    static const struct rtp resumed[] = {{.number = 1, .timestamp = 3600 * MEDIA_RATE},
                                         {.number = 1, .timestamp = 160},
                                         {.number = 0, .timestamp = 0},
                                         {.number = 1, .timestamp = 0x70000000},
                                         {.number = 40000, .timestamp = 99},
                                         {.number = 1, .timestamp = 160, .ssrc = 2}};
    for (size_t i = 0; i < COUNT_OF(resumed); i++) {
        struct rig *rig = new_rig();
        struct rtp packet = resumed[i];
        packet.len = 160;
        send_audio(rig, (struct rtp){.len = 160}, 1, 0);
        send_audio(rig, packet, 2, 3600 * SECOND);
        assert_int_equal(code_at(rig, 0), 1);
        assert_int_equal(code_at(rig, INT64_C(3600) * MEDIA_RATE), 2);
        for (int64_t slot = 2; !i && slot < 3600 * MEDIA_RATE / MEDIA_SLOT_SAMPLES; slot++) {
            unsigned char mark;
            assert_int_equal(pread(rig->audio.fd, &mark, 1, media_slot_offset(slot)), 1);
            assert_int_equal(mark, MEDIA_GAP);
        }
        rig_free(rig);
    }
}

TEST(whatever_a_sender_does_new_packets_are_all_kept_in_order)
{
    for (uint64_t round = 0, seed = 2; round < 20; round++) {
        struct rig *rig = new_rig();
        struct rtp packet = {.len = 160};
        int64_t now = 0;
        for (int n = 0; n < 200; n++, packet.number++, packet.timestamp += 160) {
            uint64_t trick = unit_random(&seed, 20);
            packet.ssrc += trick == 0;
            packet.timestamp += trick == 1 ? (uint32_t)unit_random(&seed, UINT32_MAX) : 0;
            packet.timestamp -= trick == 2 ? 500 : 0;
            now += trick == 3 ? 2 * SECOND : trick == 4 ? 0 : PACKET_TIME;
            send_audio(rig, packet, (uint8_t)n, now);
            assert_true(llabs(rig->audio.anchor.position - now * MEDIA_RATE / SECOND) <=
                        MEDIA_RATE);
        }
        int next = 0;
        for (int64_t at = 0; at < rig->audio.end; at += MEDIA_SLOT_SAMPLES)
            next += code_at(rig, at) == next;
        assert_int_equal(next, 200);
        rig_free(rig);
    }
}

static void assert_lines(const struct buf *file, int64_t now, const char *wanted)
{
    struct buf all = {0};
    for (size_t at = 0, used = 1; used; at += used) {
        struct typed_line line;
        used = text_lines_next_line(buf_text(file) + at, file->len - at, now, &line);
        if (line.words.len)
            buf_printf(&all, "%s|", line.words.data);
        buf_free(&line.words);
    }
    assert_string_equal(buf_text(&all), wanted);
    buf_free(&all);
}

static uint8_t letter(int index)
{
    return (uint8_t)('a' + (index + 26) % 26);
}

TEST(text_is_lost_only_with_all_three_copies_and_is_then_marked)
{
    for (uint64_t round = 0, seed = 3; round < 200; round++) {
        struct t140 *t140 = mem_alloc(sizeof *t140);
        struct delivery deliveries[2 * PACKETS];
        bool is_lost[PACKETS + 2] = {[PACKETS] = true, true};
        size_t count = scramble(&seed, 100 * MILLISECOND, deliveries, is_lost);
        for (size_t i = 0; i < count; i++) {
            int n = deliveries[i].index;
            uint8_t bytes[] = {0xe2,          0,        0, 1, 0xe2, 0, 0, 1, 98, letter(n - 2),
                               letter(n - 1), letter(n)};
            t140_tick(t140, deliveries[i].time);
            assert_true(t140_add(t140,
                                 (struct t140_packet){bytes, sizeof bytes, true,
                                                      i ? ORDER_NEXT : ORDER_FIRST, 1000 + n},
                                 deliveries[i].time));
        }
        t140_flush(t140, deliveries[count - 1].time);
        struct buf wanted = {0};
        buf_puts(&wanted, "yz");
        for (int n = 0; n < PACKETS; n++)
            if (!(is_lost[n] && is_lost[n + 1] && is_lost[n + 2]))
                buf_putc(&wanted, (char)letter(n));
            else if (!is_lost[n - 1])
                buf_puts(&wanted, TEXT_LINES_LOST);
        buf_putc(&wanted, '|');
        assert_lines(&t140->out, TEXT_LINES_ENDED, wanted.data);
        buf_free(&wanted);
        buf_free(&t140->out);
        free(t140);
    }
}

TEST(keys_become_lines)
{
    static const struct {
        const char *entries;
        int64_t now;
        const char *lines;
    } cases[] = {
        {"0 text 100%25 fiér%08%08re\n", TEXT_LINES_ENDED, "100% fire|"},
        {"0 text a%0D%0A\n5 text b\n", SECOND, "a\n|"},
        {"0 text a\n9000 text b\n20000 text %08c\n", TEXT_LINES_ENDED,
         "ab|" TEXT_LINES_ERASED "c|"},
        {"0 text a\n9000 text \ufeff\n", 11 * SECOND, "a|"},
        {"0 text a\n1 lost\n2 text %08b\n", TEXT_LINES_ENDED,
         "a" TEXT_LINES_LOST TEXT_LINES_ERASED "b|"},
        {"0 text \xe7\x81\n1 text \xab%07%1B[31m!\xff\n", TEXT_LINES_ENDED, "火!\ufffd|"},
        {"0 text whole\n1 text tor", TEXT_LINES_ENDED, "whole|"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct buf file = {0};
        buf_puts(&file, cases[i].entries);
        assert_lines(&file, cases[i].now, cases[i].lines);
        buf_free(&file);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(jitter_and_disorder_leave_no_trace),
        cmocka_unit_test(after_a_long_hold_sound_is_at_its_real_time),
        cmocka_unit_test(whatever_a_sender_does_new_packets_are_all_kept_in_order),
        cmocka_unit_test(text_is_lost_only_with_all_three_copies_and_is_then_marked),
        cmocka_unit_test(keys_become_lines),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
