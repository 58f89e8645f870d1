#include "recorder/rtp/track.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include "util/log.h"
#include "util/timestamp.h"

#define REPORT_INTERVAL (5 * SECOND) /* RFC 3550's minimum */

enum {
    CLIPPED_PARAMETER_BYTES = 160,
    /* RFC 3551 reserves these payload types, which RTCP's first five types would mimic. */
    FIRST_RESERVED_TYPE = 72,
    LAST_RESERVED_TYPE = 76
};

static void note_failure(struct track *track)
{
    if (track->file.failure)
        return;
    track->file.failure = errno;
    log_error("a recording cannot be written: %s", strerror(track->file.failure));
}

static int64_t file_time(const struct track *track, int64_t now)
{
    return now > track->file.began ? now - track->file.began : 0;
}

static void keep(struct track *track, struct packet_entry entry)
{
    if (track->kind == MEDIA_TEXT)
        text_writer_add_entry(&track->file.text, entry);
    else if (!packet_writer_add(&track->file.packets, entry))
        note_failure(track);
}

static void write_text(struct track *track, int64_t time)
{
    if (track->kind == MEDIA_TEXT && !text_writer_write(&track->file.text, time))
        note_failure(track);
}

/* An offer with absurdly long parameters loses their ends, and not its packets. */
static void keep_map(struct track *track)
{
    struct buf map = {0};
    payload_map_write(&track->map, PACKET_MAP_BYTES_MAX, &map);
    if (map.len > PACKET_MAP_BYTES_MAX) {
        buf_truncate(&map, 0);
        payload_map_write(&track->map, CLIPPED_PARAMETER_BYTES, &map);
    }
    if (track->kind == MEDIA_TEXT)
        keep(track, (struct packet_entry){PACKET_MAP, file_time(track, timestamp_monotonic()),
                                          (const uint8_t *)buf_text(&map), map.len});
    else
        packet_writer_set_map(&track->file.packets, buf_text(&map));
    buf_free(&map);
}

static struct track_file new_file(int fd, int64_t began)
{
    return (struct track_file){.fd = fd, .began = began, .packets.fd = fd, .text.fd = fd};
}

struct track *track_new(int fd, const struct track_offer *offer, int64_t began)
{
    struct track *track = mem_alloc(sizeof *track);
    track->kind = offer->kind;
    track->file = new_file(fd, began);
    track->ssrc = (uint32_t)began;
    track->report_due = began + REPORT_INTERVAL / 2;
    track_update(track, offer);
    return track;
}

static void hold_undecrypted(struct track_file *file, const uint8_t *bytes, size_t len,
                             int64_t arrival)
{
    if (file->undecrypted_count == TRACK_UNDECRYPTED_MAX) {
        buf_free(&file->undecrypted->bytes);
        memmove(file->undecrypted, file->undecrypted + 1,
                --file->undecrypted_count * sizeof *file->undecrypted);
    }
    struct undecrypted_packet *packet = MEM_PUSH(file->undecrypted, file->undecrypted_count);
    *packet = (struct undecrypted_packet){.arrival = arrival};
    buf_add(&packet->bytes, bytes, len);
}

/* A packet that fails again is counted and held again. */
static void retry_undecrypted(struct track *track)
{
    struct undecrypted_packet *packets = track->file.undecrypted;
    size_t count = track->file.undecrypted_count;
    struct buf no_reply = {0};
    track->file.undecrypted = NULL;
    track->file.undecrypted_count = 0;
    track_count_loss(track, LOSS_NOT_AUTHENTIC, -(int64_t)count);
    for (size_t i = 0; i < count; i++) {
        track_receive(track, (uint8_t *)packets[i].bytes.data, packets[i].bytes.len,
                      packets[i].arrival, &no_reply);
        buf_free(&packets[i].bytes);
    }
    buf_free(&no_reply);
    free(packets);
}

/* Payload types of earlier offers stay known, for packets that are still in flight. */
void track_update(struct track *track, const struct track_offer *offer)
{
    payload_map_read(&track->map, offer->payload_map, strlen(offer->payload_map));
    keep_map(track);
    track->source = offer->source ? *offer->source : (struct net_address){0};
    track->rtcp = offer->rtcp ? *offer->rtcp : (struct net_address){0};
    track->is_rtcp_mux = offer->is_rtcp_mux;
    track->is_crypto_optional = offer->is_crypto_optional;
    if (offer->crypto) {
        track->sdes = sdes_negotiate(track->sdes, offer->crypto);
        retry_undecrypted(track);
    } else {
        sdes_free(track->sdes);
        track->sdes = NULL;
    }
}

/* A packet of another type, such as a keep-alive, takes a sequence number and has no text. */
static void receive_text(struct track *track, const struct rtp_source *source,
                         const struct rtp *rtp, enum rtp_order order, int64_t time)
{
    const struct payload_format *format = payload_map_find(&track->map, rtp->type);
    bool is_redundant = payload_format_is(format, "red");
    size_t len = is_redundant || payload_format_is(format, "t140") ? rtp->len : 0;
    text_writer_add_text(
        &track->file.text, source->slot,
        (struct t140_packet){rtp->payload, len, is_redundant, order, source->sequence.number},
        time);
}

/* Only G.711 tells without being decoded. Each law has two codes for zero, which differ in sign. */
static bool may_have_sound(const struct payload_format *format, const struct rtp *rtp)
{
    bool is_mu_law = payload_format_is(format, "PCMU");
    if (!is_mu_law && !payload_format_is(format, "PCMA"))
        return rtp->len && !payload_format_is(format, "CN") &&
               !payload_format_is(format, "telephone-event");
    for (size_t i = 0; i < rtp->len; i++)
        if ((rtp->payload[i] & 0x7f) != (is_mu_law ? 0x7f : 0x55))
            return true;
    return false;
}

static enum recording_count receive_rtp(struct track *track, const uint8_t *bytes, size_t len,
                                        int64_t time)
{
    struct rtp rtp;
    if (!rtp_parse(bytes, len, &rtp))
        return COUNT_PACKETS;
    const struct payload_format *format = payload_map_find(&track->map, rtp.type);
    struct rtp_source *source = rtp_sources_take(&track->file.sources, rtp.ssrc);
    enum rtp_order order = rtp_sequence_classify(&source->sequence, &rtp, track->file.began + time);
    if (order == ORDER_DUPLICATE)
        return COUNT_DUPLICATES;
    track->file.has_media |= rtp.len && !payload_format_is(format, "CN");
    track->file.has_sound = track->file.has_sound || may_have_sound(format, &rtp);
    /* The packets of a key press all have the timestamp of its start. */
    if (format && order != ORDER_LATE && !payload_format_is(format, "telephone-event")) {
        source->timestamp = rtp.timestamp;
        source->rate = format->rate;
        source->arrival = track->file.began + time;
    }
    if (track->kind == MEDIA_TEXT)
        receive_text(track, source, &rtp, order, time);
    return COUNT_PACKETS;
}

/* `to` may be NULL, if nothing has come yet. */
static void write_report(struct track *track, const struct sender_report *to, struct buf *out)
{
    const struct rtp_source *source = to ? rtp_sources_find(&track->file.sources, to->ssrc) : NULL;
    struct receiver_report ours = {.ssrc = track->ssrc};
    if (source) {
        ours.lost = (uint32_t)source->sequence.lost;
        ours.highest = (uint32_t)rtp_sequence_highest(&source->sequence);
    }
    rtp_write_receiver_report(out, to, ours);
    if (track->sdes && !track->is_crypto_unused && !sdes_protect_rtcp(track->sdes, out))
        buf_truncate(out, 0);
}

static void receive_rtcp(struct track *track, const uint8_t *bytes, size_t len, int64_t time,
                         struct buf *reply)
{
    struct sender_report report;
    if (!rtp_find_report(bytes, len, &report))
        return;
    track->report_due = track->file.began + time + REPORT_INTERVAL;
    const struct rtp_source *source = rtp_sources_find(&track->file.sources, report.ssrc);
    if (source && source->rate)
        time = source->arrival - track->file.began +
               (int32_t)(report.timestamp - source->timestamp) * SECOND / source->rate;
    if (report.instant && !track->file.sender_start)
        track->file.sender_start = report.instant - time;
    write_report(track, &report, reply);
}

/* With its marker bit, RTP of a type from 64 to 95 looks like RTCP. The offer decides. */
static bool is_rtcp(const struct track *track, const uint8_t *bytes, size_t len)
{
    if (!rtp_is_rtcp(bytes, len))
        return false;
    unsigned type = bytes[1] & 0x7f;
    return (type >= FIRST_RESERVED_TYPE && type <= LAST_RESERVED_TYPE) ||
           !payload_map_find(&track->map, type);
}

static bool has_digest(const struct track *track, uint32_t digest)
{
    for (size_t i = 0; i < TRACK_DIGESTS && i < track->digest_count; i++)
        if (track->digests[i] == digest)
            return true;
    return false;
}

/* Where SRTP is optional, a client may send in the clear for as long as it has never used it. */
static bool decrypt(struct track *track, uint8_t *bytes, size_t *len, bool is_control,
                    int64_t arrival)
{
    if (!track->sdes)
        return true;
    uint32_t digest = rtp_digest(bytes, *len);
    enum sdes_result result = sdes_unprotect(track->sdes, bytes, len, is_control);
    track->is_crypto_unused =
        result == SDES_AUTH_FAILED && track->is_crypto_optional && !sdes_has_decrypted(track->sdes);
    if (result == SDES_OK)
        track->digests[track->digest_count++ % TRACK_DIGESTS] = digest;
    else if (result == SDES_REPLAYED && (is_control || has_digest(track, digest)))
        track->file.counts[COUNT_DUPLICATES]++;
    else if (!track->is_crypto_unused)
        track_discard(track, bytes, *len,
                      result == SDES_REPLAYED ? LOSS_NUMBER_REUSED : LOSS_NOT_AUTHENTIC);
    if (result == SDES_AUTH_FAILED && !is_control && !track->is_crypto_unused)
        hold_undecrypted(&track->file, bytes, *len, arrival);
    return result == SDES_OK || track->is_crypto_unused;
}

bool track_receive(struct track *track, uint8_t *bytes, size_t len, int64_t arrival,
                   struct buf *reply)
{
    int64_t time = file_time(track, arrival);
    bool is_control = is_rtcp(track, bytes, len);
    if (!is_control && !rtp_has_header(bytes, len)) {
        track->file.counts[COUNT_DISCARDED]++;
        return false;
    }
    if (!decrypt(track, bytes, &len, is_control, arrival))
        return false;
    track->last_packet = arrival > track->last_packet ? arrival : track->last_packet;
    keep(track, (struct packet_entry){is_control ? PACKET_RTCP : PACKET_RTP, time, bytes, len});
    if (is_control)
        receive_rtcp(track, bytes, len, time, reply);
    else
        track->file.counts[receive_rtp(track, bytes, len, time)]++;
    write_text(track, time);
    return true;
}

void track_discard(struct track *track, const uint8_t *bytes, size_t len, enum track_loss cause)
{
    if (rtp_has_header(bytes, len) && !is_rtcp(track, bytes, len))
        track_count_loss(track, cause, 1);
    else
        track->file.counts[COUNT_DISCARDED]++;
}

void track_count_loss(struct track *track, enum track_loss loss, int64_t packets)
{
    track->file.losses[loss] += packets;
    track->file.counts[COUNT_DISCARDED] += packets;
}

void track_tick(struct track *track, int64_t now, struct buf *report)
{
    write_text(track, file_time(track, now));
    if (now < track->report_due)
        return;
    const struct rtp_source *source = rtp_sources_newest(&track->file.sources);
    struct sender_report to = {.ssrc = source ? source->sequence.ssrc : 0};
    track->report_due = now + REPORT_INTERVAL;
    write_report(track, source ? &to : NULL, report);
}

const char *track_crypto(const struct track *track)
{
    return track->sdes ? sdes_answer(track->sdes) : NULL;
}

struct track *track_split(struct track *track, int fd, int64_t began)
{
    struct track *old = mem_alloc(sizeof *old);
    old->kind = track->kind;
    old->file = track->file;
    track->file = new_file(fd, began);
    track->file.sources = rtp_sources_carry(&old->file.sources);
    text_writer_continue(&track->file.text, &old->file.text);
    keep_map(track);
    return old;
}

static char *describe_missing(const struct track_file *file)
{
    static const char *const causes[LOSS_KINDS] = {
        [LOSS_UNKNOWN_ADDRESS] = "came from an address that is not in recorder.peers or the SDP",
        [LOSS_NOT_AUTHENTIC] = "could not be decrypted",
        [LOSS_NUMBER_REUSED] = "used an SRTP sequence number for the second time",
        [LOSS_OVERFLOW] = "came faster than the recorder could take them",
    };
    struct buf words = {0};
    if (file->failure)
        buf_printf(&words, "some could not be written: %s", strerror(file->failure));
    for (size_t i = 0; i < LOSS_KINDS; i++)
        if (file->losses[i])
            buf_printf(&words, "%s%" PRId64 " packet%s %s", words.len ? ", and " : "",
                       file->losses[i], file->losses[i] == 1 ? "" : "s", causes[i]);
    return words.data;
}

char *track_end(struct track *track, struct recording *recording)
{
    struct track_file *file = &track->file;
    int64_t elapsed = file_time(track, timestamp_monotonic());
    if (track->kind == MEDIA_TEXT && !text_writer_end(&file->text, elapsed))
        note_failure(track);
    char *missing = describe_missing(file);
    rtp_sources_end(&file->sources, &file->counts[COUNT_SOURCES], &file->counts[COUNT_LOST]);
    memcpy(recording->counts, file->counts, sizeof file->counts);
    recording->has_counts = true;
    recording->is_silent = track->kind == MEDIA_AUDIO && file->has_media && !file->has_sound;
    recording->sender_start = file->sender_start;
    recording->milliseconds = elapsed / MILLISECOND;
    recording->outcome = mem_copy(file->failure      ? OUTCOME_FAILED
                                  : !file->has_media ? OUTCOME_NO_MEDIA
                                  : missing          ? OUTCOME_INCOMPLETE
                                                     : OUTCOME_RECORDED);
    close(file->fd);
    for (size_t i = 0; i < file->undecrypted_count; i++)
        buf_free(&file->undecrypted[i].bytes);
    free(file->undecrypted);
    packet_writer_free(&file->packets);
    payload_map_free(&track->map);
    sdes_free(track->sdes);
    free(track);
    return missing;
}
