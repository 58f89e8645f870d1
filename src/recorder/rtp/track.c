#include "recorder/rtp/track.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include "util/file.h"
#include "util/log.h"
#include "util/text.h"
#include "util/timestamp.h"

struct track *track_new(int fd, const struct track_offer *offer, int64_t began)
{
    struct track *track = mem_alloc(sizeof *track);
    track->fd = track->audio.fd = fd;
    track->began = began;
    track->text_end = MEDIA_HEADER_BYTES;
    if (offer->kind == MEDIA_TEXT)
        track->t140 = mem_alloc(sizeof *track->t140);
    track_update(track, offer);
    return track;
}

/* Payload types of earlier offers stay known, for packets that are still in flight. */
void track_update(struct track *track, const struct track_offer *offer)
{
    payload_map_read(&track->map, offer->payload_map, strlen(offer->payload_map));
    if ((track->has_source = offer->source))
        track->source = *offer->source;
    track->audio.may_have_paused = true;
    if (offer->crypto) {
        track->sdes = sdes_negotiate(track->sdes, offer->crypto);
    } else {
        sdes_free(track->sdes);
        track->sdes = NULL;
    }
}

static void note_failure(struct track *track)
{
    if (track->failure)
        return;
    track->failure = errno;
    log_error("a recording cannot be written: %s", strerror(track->failure));
}

/* Text that cannot be written is kept, and tried again. */
static void write_text(struct track *track)
{
    struct buf *out = &track->t140->out;
    if (!out->len)
        return;
    if (file_write_at(track->fd, out->data, out->len, track->text_end)) {
        track->text_end += (int64_t)out->len;
        buf_free(out);
    } else {
        note_failure(track);
    }
}

static bool receive_text(struct track *track, const struct rtp *rtp, enum rtp_order order,
                         int64_t time)
{
    struct t140_packet packet = {rtp->payload, rtp->len,
                                 payload_format_is(&track->map.formats[rtp->type], "red"), order,
                                 track->sequence.number};
    bool ok = t140_add(track->t140, packet, time);
    write_text(track);
    return ok;
}

static bool receive_audio(struct track *track, const struct rtp *rtp, enum rtp_order order,
                          int64_t time)
{
    enum media_slot_type mark =
        payload_format_is(&track->map.formats[rtp->type], "PCMU") ? MEDIA_PCMU : MEDIA_PCMA;
    enum audio_writer_result result = audio_writer_add(&track->audio, rtp, order, mark, time);
    if (result == AUDIO_FAILED)
        note_failure(track);
    return result == AUDIO_WRITTEN;
}

static enum recording_count receive_rtp(struct track *track, const uint8_t *bytes, size_t len,
                                        int64_t time)
{
    struct rtp rtp;
    if (!rtp_parse(bytes, len, &rtp))
        return COUNT_DISCARDED;
    const char *format = track->map.formats[rtp.type].name;
    bool is_media = format && !text_same(format, "CN") && !text_same(format, "telephone-event");
    /*
     * Other payloads share the audio's sequence numbers, but must not start a sequence of their
     * own.
     */
    if (!is_media && (track->t140 || !track->sequence.sources || rtp.ssrc != track->sequence.ssrc))
        return format ? COUNT_PACKETS : COUNT_DISCARDED;
    enum rtp_order order = rtp_sequence_classify(&track->sequence, &rtp, time);
    if (order == ORDER_DUPLICATE)
        return COUNT_DUPLICATES;
    if (!is_media) {
        track->audio.is_anchored &= order != ORDER_FIRST;
        return format ? COUNT_PACKETS : COUNT_DISCARDED;
    }
    bool ok = track->t140 ? receive_text(track, &rtp, order, time)
                          : receive_audio(track, &rtp, order, time);
    track->has_media |= ok && rtp.len;
    return ok ? COUNT_PACKETS : COUNT_DISCARDED;
}

static void receive_rtcp(struct track *track, const uint8_t *bytes, size_t len, int64_t time,
                         struct buf *reply)
{
    struct sender_report report;
    if (!rtp_find_report(bytes, len, &report))
        return;
    if (track->audio.is_anchored && report.ssrc == track->sequence.ssrc)
        time = audio_writer_position(&track->audio, report.timestamp) * (SECOND / MEDIA_RATE);
    if (report.instant && !track->sender_start)
        track->sender_start = report.instant - time;
    struct receiver_report ours = {(uint32_t)track->began, (uint32_t)track->sequence.lost,
                                   (uint32_t)rtp_sequence_highest(&track->sequence)};
    rtp_write_receiver_report(reply, &report, ours);
    if (track->sdes && !sdes_protect_rtcp(track->sdes, reply))
        buf_truncate(reply, 0);
}

void track_receive(struct track *track, uint8_t *packet, size_t len, int64_t arrival,
                   struct buf *reply)
{
    int64_t time = arrival > track->began ? arrival - track->began : 0;
    bool is_control = rtp_is_rtcp(packet, len);
    enum sdes_result result =
        track->sdes ? sdes_unprotect(track->sdes, packet, &len, is_control) : SDES_OK;
    if (result != SDES_OK) {
        track->counts[result == SDES_REPLAYED ? COUNT_DUPLICATES : COUNT_DISCARDED]++;
        return;
    }
    track->last_packet = arrival;
    if (is_control)
        receive_rtcp(track, packet, len, time, reply);
    else
        track->counts[receive_rtp(track, packet, len, time)]++;
}

void track_tick(struct track *track, int64_t now)
{
    if (!track->t140)
        return;
    t140_tick(track->t140, now - track->began);
    write_text(track);
}

const char *track_crypto(const struct track *track)
{
    return track->sdes ? sdes_answer(track->sdes) : NULL;
}

struct track *track_split(struct track *track, int fd, int64_t began)
{
    struct track *old = mem_alloc(sizeof *old);
    *old = *track;
    *track = (struct track){.fd = fd,
                            .audio.fd = fd,
                            .began = began,
                            .text_end = MEDIA_HEADER_BYTES,
                            .map = old->map,
                            .sdes = old->sdes,
                            .has_source = old->has_source,
                            .source = old->source,
                            .t140 = old->t140 ? mem_alloc(sizeof *track->t140) : NULL};
    old->map = (struct payload_map){0};
    old->sdes = NULL;
    return old;
}

char *track_end(struct track *track, struct recording *recording)
{
    int64_t elapsed = timestamp_monotonic() - track->began;
    if (track->t140) {
        t140_flush(track->t140, elapsed);
        write_text(track);
        buf_free(&track->t140->out);
    }
    int failure = track->failure;
    memcpy(recording->counts, track->counts, sizeof track->counts);
    recording->counts[COUNT_LOST] = track->sequence.lost;
    recording->counts[COUNT_SOURCES] = track->sequence.sources;
    recording->has_counts = true;
    recording->sender_start = track->sender_start;
    recording->milliseconds = elapsed / MILLISECOND;
    recording->outcome = mem_copy(failure            ? OUTCOME_FAILED
                                  : track->has_media ? OUTCOME_RECORDED
                                                     : OUTCOME_NO_MEDIA);
    close(track->fd);
    sdes_free(track->sdes);
    free(track->t140);
    int64_t discarded = track->has_media ? 0 : track->counts[COUNT_DISCARDED];
    payload_map_free(&track->map);
    free(track);
    return failure ? mem_format("some could not be written: %s", strerror(failure))
           : discarded
               ? mem_format("no media received; %" PRId64 " packets were discarded", discarded)
               : NULL;
}
