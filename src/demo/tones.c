#include "demo/tones.h"

#include <errno.h>
#include <math.h>
#include <string.h>
#include <unistd.h>

#include "event/builder.h"
#include "event/recording_info.h"
#include "util/file.h"

#define SLOT_TIME (10 * MILLISECOND)

static const struct call_taker recorder = {"police.example", "recorder.police.example", NULL, NULL};

/* The µ-law code of a level from -1 to 1, by the curve that G.711 follows. */
static char encode(double level)
{
    int size = (int)(127 * log1p(255 * fabs(level)) / log(256));
    return (char)~(size | (level < 0 ? 0x80 : 0));
}

static void add_slot(struct buf *slots, int64_t slot, int side)
{
    buf_putc(slots, MEDIA_PCMU);
    for (int64_t at = slot * MEDIA_SLOT_SAMPLES; at < (slot + 1) * MEDIA_SLOT_SAMPLES; at++) {
        double time = (double)at / MEDIA_RATE;
        double turn = (sin(time * 0.5) + 0.6 * sin(time * 1.3)) * (side ? -1 : 1);
        double loudness = turn > 0.2 ? 0.2 * fabs(sin(time * 7) * sin(time * 2.3)) : 0;
        buf_putc(slots, encode(loudness * sin(time * 2 * M_PI * (side ? 330 : 440))));
    }
}

static bool write_file(const char *data_dir, const char *path, struct recording *recording,
                       int side, struct error *err)
{
    struct buf slots = {0};
    int fd = media_create(data_dir, path, MEDIA_AUDIO, recording->start, err);
    if (fd < 0)
        return false;
    for (int64_t slot = 0; slot < recording->milliseconds * MILLISECOND / SLOT_TIME; slot++)
        add_slot(&slots, slot, side);
    bool ok = (file_write_at(fd, slots.data, slots.len, media_slot_offset(0)) ||
               FAIL(err, "cannot write %s: %s", path, strerror(errno))) &&
              media_digest(fd, &recording->sha256, &recording->bytes, err);
    buf_free(&slots);
    close(fd);
    return ok;
}

static void log_recording(struct senders *senders, const struct demo_call *call,
                          const struct recording *recording)
{
    struct buf extension = {0};
    builder_add_recording(recording, &extension);
    senders->clock =
        recording->start + (recording->is_end ? recording->milliseconds * MILLISECOND : 0);
    senders_log_extended(
        senders, &recorder, call, recording->is_end ? "EndRecMedia" : "StartRecMedia",
        senders_text(senders, "<lgt:MediaLabel>%s</lgt:MediaLabel>", recording->label),
        extension.data);
    buf_free(&extension);
}

void tones_record(struct senders *senders, const struct demo_call *call, int64_t start)
{
    int64_t end = senders->clock;
    for (int side = 0; side < 2 && senders->data_dir && !senders->has_failed; side++) {
        struct recording recording = {.kind = MEDIA_AUDIO,
                                      .label = side ? "2" : "1",
                                      .codec = "PCMU",
                                      .speaker = side ? "Call taker (tones)" : "Caller (tones)",
                                      .start = start,
                                      .outcome = OUTCOME_RECORDED,
                                      .has_digest = true,
                                      .milliseconds = (end - start) / MILLISECOND};
        memcpy(recording.id, recording_name_of_key(id_new()).text, sizeof recording.id);
        recording.name = media_name_of(call->call_id, recording.id);
        char *path = media_path(senders->data_dir, &recording.name, MEDIA_AUDIO);
        senders->has_failed =
            !write_file(senders->data_dir, path, &recording, side, &senders->failure);
        free(path);
        log_recording(senders, call, &recording);
        recording.is_end = true;
        log_recording(senders, call, &recording);
    }
}
