#include "demo/tones.h"

#include <errno.h>
#include <math.h>
#include <string.h>
#include <unistd.h>

#include "event/builder.h"
#include "event/recording_info.h"
#include "media/packet_file.h"
#include "util/text.h"

#define PACKET_TIME (20 * MILLISECOND)

enum {
    PACKET_SAMPLES = MEDIA_RATE / 50,
    RTP_PCMU = 0x8000, /* the first two bytes of a packet */
};

/* The µ-law code of a level from -1 to 1, by the curve that G.711 follows. */
static char encode(double level)
{
    int size = (int)(127 * log1p(255 * fabs(level)) / log(256));
    return (char)~(size | (level < 0 ? 0x80 : 0));
}

static void add_packet(struct buf *packet, int64_t number, int side)
{
    buf_add_be32(packet, (uint32_t)RTP_PCMU << 16 | (uint16_t)number);
    buf_add_be32(packet, (uint32_t)(number * PACKET_SAMPLES));
    buf_add_be32(packet, (uint32_t)side);
    for (int64_t at = number * PACKET_SAMPLES; at < (number + 1) * PACKET_SAMPLES; at++) {
        double time = (double)at / MEDIA_RATE;
        double turn = (sin(time * 0.5) + 0.6 * sin(time * 1.3)) * (side ? -1 : 1);
        double loudness = turn > 0.2 ? 0.2 * fabs(sin(time * 7) * sin(time * 2.3)) : 0;
        buf_putc(packet, encode(loudness * sin(time * 2 * M_PI * (side ? 330 : 440))));
    }
}

static bool write_file(const char *data_dir, const char *path, struct recording *recording,
                       int side, struct error *err)
{
    struct packet_writer writer = {
        .fd = media_create(data_dir, path, MEDIA_AUDIO, recording->start, err)};
    struct buf packet = {0};
    bool ok = true;
    if (writer.fd < 0)
        return false;
    packet_writer_set_map(&writer, "0 PCMU/8000\n");
    for (int64_t i = 0; ok && i < recording->milliseconds * MILLISECOND / PACKET_TIME; i++) {
        buf_truncate(&packet, 0);
        add_packet(&packet, i, side);
        ok =
            packet_writer_add(&writer, (struct packet_entry){PACKET_RTP, i * PACKET_TIME,
                                                             (uint8_t *)packet.data, packet.len}) ||
            FAIL(err, "cannot write %s: %s", path, strerror(errno));
    }
    ok = ok && media_digest(writer.fd, &recording->sha256, &recording->bytes, err);
    buf_free(&packet);
    packet_writer_free(&writer);
    close(writer.fd);
    return ok;
}

static void log_recording(struct senders *senders, const struct call_taker *recorder,
                          const struct demo_call *call, const struct recording *recording)
{
    struct buf extension = {0};
    builder_add_recording(recording, &extension);
    senders_log_extended(
        senders, recorder, call, recording->is_end ? "EndRecMedia" : "StartRecMedia",
        senders_text(senders, "<lgt:MediaLabel>%s</lgt:MediaLabel>", recording->label),
        extension.data);
    buf_free(&extension);
}

static int64_t time_kept(const char *outcome, int64_t length)
{
    if (text_same(outcome, OUTCOME_FAILED))
        return 3 * SECOND;
    return text_same(outcome, OUTCOME_NO_MEDIA) ? 0 : length;
}

void tones_record(struct senders *senders, const char *agency, const struct demo_call *call,
                  int64_t start, const char *outcome)
{
    struct call_taker recorder = {agency, senders_text(senders, "recorder.%s", agency), NULL, NULL};
    int64_t end = senders->clock;
    for (int side = 0; side < 2 && senders->data_dir && !senders->has_failed; side++) {
        struct recording recording = {.kind = MEDIA_AUDIO,
                                      .label = side ? "2" : "1",
                                      .codec = "PCMU",
                                      .speaker = side ? "Call taker (tones)" : "Caller (tones)",
                                      .start = start,
                                      .outcome = mem_copy(outcome),
                                      .has_digest = true,
                                      .milliseconds =
                                          time_kept(outcome, end - start) / MILLISECOND};
        memcpy(recording.id, recording_name_of_key(id_new()).text, sizeof recording.id);
        recording.name = media_name_of(call->call_id, recording.id);
        char *path = media_path(senders->data_dir, &recording.name, MEDIA_AUDIO);
        senders->has_failed =
            !write_file(senders->data_dir, path, &recording, side, &senders->failure);
        free(path);
        senders->clock = start;
        log_recording(senders, &recorder, call, &recording);
        senders->clock = end;
        if (text_same(outcome, OUTCOME_FAILED))
            senders_log(senders, &recorder, call, "RecordingFailed",
                        "<lgt:Reason>No space left on device</lgt:Reason>");
        recording.is_end = true;
        log_recording(senders, &recorder, call, &recording);
        free(recording.outcome);
    }
}
