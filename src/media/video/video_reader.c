#include "media/video/video_reader.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "media/payload_map.h"
#include "media/video/h264.h"
#include "media/video/reorder_queue.h"
#include "util/text.h"

#define FOR_EVER INT64_MAX

/* A source that sends on for this long after another has begun is not being replaced by it. */
#define OVERLAP (REORDER_WAIT / 2)

enum {
    SOURCES_MAX = 16,
    DRIFT_MAX = 2 * VIDEO_RATE, /* between timestamps and arrivals */
    STEP_BACK_MAX = VIDEO_RATE, /* more than B-frames need */
    STEP_MIN = VIDEO_RATE / 100,
    FIRST_LOOK_BACK = 4 * VIDEO_RATE,
    SHORT_FILE_BYTES = 8 << 20,
};

/* Sources that follow one another share a track, since a relay may change only the SSRC. */
struct track {
    struct video_reader *reader;
    struct source *source; /* or NULL */
    struct h264_depacketizer h264;
    char *parameters; /* of the a=fmtp line that it last used */
    bool has_frames, is_anchored;
    uint32_t timestamp; /* these three are of the last frame */
    int64_t time, arrival;
    int64_t earliest, latest;
};

struct source {
    uint32_t ssrc;
    uint8_t type;
    struct reorder_queue queue;
    struct track *track; /* or NULL */
};

struct ready_frame {
    struct video_frame frame;
    struct buf bytes;
};

struct video_reader {
    struct packet_reader file;
    int64_t file_bytes;
    struct buf map_text;
    struct payload_map map;
    struct source *sources[SOURCES_MAX]; /* the oldest first */
    size_t source_count;
    struct track tracks[VIDEO_TRACKS_MAX];
    struct ready_frame *ready;
    size_t ready_count, ready_taken;
    struct video_omissions omissions;
};

static int64_t ticks_of(int64_t microseconds)
{
    return microseconds / MILLISECOND * (VIDEO_RATE / 1000);
}

/* Timestamps place a frame for as long as they agree with the arrivals. */
static void place_frame(struct track *track, const struct h264_frame *frame)
{
    int64_t arrival = ticks_of(frame->arrival);
    int64_t step = (int32_t)(frame->timestamp - track->timestamp);
    int64_t time = track->time + step;
    if (!track->has_frames)
        time = track->earliest = arrival;
    else if (!track->is_anchored || step < -STEP_BACK_MAX || arrival - time > DRIFT_MAX ||
             step - (arrival - track->arrival) > DRIFT_MAX)
        time = arrival > track->latest + STEP_MIN ? arrival : track->latest + STEP_MIN;
    track->has_frames = track->is_anchored = true;
    track->timestamp = frame->timestamp;
    track->time = time;
    track->arrival = arrival;
    track->latest = time > track->latest ? time : track->latest;
}

static void take_frame(void *arg, struct h264_frame frame)
{
    struct track *track = arg;
    struct video_reader *reader = track->reader;
    place_frame(track, &frame);
    if (track->time < track->earliest) { /* a B-frame that refers to one before the key frame */
        reader->omissions.skipped_frames++;
        buf_free(&frame.bytes);
        return;
    }
    *MEM_PUSH(reader->ready, reader->ready_count) =
        (struct ready_frame){{(const uint8_t *)frame.bytes.data, frame.bytes.len, frame.set_bytes,
                              track->time, (unsigned)(track - reader->tracks), frame.is_key},
                             frame.bytes};
}

static void drop_ready(struct video_reader *reader)
{
    for (size_t i = 0; i < reader->ready_count; i++)
        buf_free(&reader->ready[i].bytes);
    free(reader->ready);
    reader->ready = NULL;
    reader->ready_count = reader->ready_taken = 0;
}

static void depacketize(struct video_reader *reader, struct track *track,
                        const struct queued_packet *packet)
{
    const struct payload_format *format = payload_map_find(&reader->map, packet->rtp.type);
    reader->omissions.lost_packets += packet->lost_before;
    if (packet->lost_before)
        h264_note_loss(&track->h264);
    if (!payload_format_is(format, "H264"))
        return;
    if (format->parameters && !text_same(format->parameters, track->parameters)) {
        char *sets = payload_format_parameter(format, "sprop-parameter-sets");
        if (sets)
            h264_add_parameter_sets(&track->h264, sets);
        free(sets);
        free(track->parameters);
        track->parameters = mem_copy(format->parameters);
    }
    h264_add(&track->h264, &packet->rtp, packet->arrival);
}

/* Passes on the packets that the track's source holds, and frees the track for another. */
static void vacate_track(struct video_reader *reader, struct track *track)
{
    if (!track || !track->source)
        return;
    for (struct queued_packet *packet;
         (packet = reorder_queue_take(&track->source->queue, FOR_EVER, false)); free(packet))
        depacketize(reader, track, packet);
    h264_flush(&track->h264);
    track->is_anchored = false;
    track->source->track = NULL;
    track->source = NULL;
}

static void find_track(struct video_reader *reader, struct source *source, int64_t first_arrival)
{
    for (size_t i = 0; !source->track && i < VIDEO_TRACKS_MAX; i++) {
        struct track *track = &reader->tracks[i];
        if (track->source && track->source->queue.arrival >= first_arrival + OVERLAP)
            continue;
        vacate_track(reader, track);
        track->source = source;
        source->track = track;
    }
}

/* A source without a track waits, to see which of the others go on sending. */
static void drain_source(struct video_reader *reader, struct source *source, int64_t now)
{
    for (struct queued_packet *packet;
         (packet = reorder_queue_take(&source->queue, now, !source->track)); free(packet)) {
        find_track(reader, source, packet->arrival);
        if (source->track)
            depacketize(reader, source->track, packet);
        else
            reader->omissions.skipped_packets++;
    }
}

static void drain(struct video_reader *reader, int64_t now)
{
    for (size_t i = 0; i < reader->source_count; i++)
        drain_source(reader, reader->sources[i], now);
}

static void end_idle_frames(struct video_reader *reader, int64_t now)
{
    drain(reader, now);
    for (size_t i = 0; i < VIDEO_TRACKS_MAX; i++) {
        struct track *track = &reader->tracks[i];
        if (track->source && now - track->source->queue.arrival > REORDER_WAIT)
            h264_flush(&track->h264);
    }
}

static void restart_source(struct video_reader *reader, struct source *source)
{
    drain_source(reader, source, FOR_EVER);
    vacate_track(reader, source->track);
    reorder_queue_clear(&source->queue);
}

static void forget_idlest_source(struct video_reader *reader)
{
    size_t idlest = 0;
    for (size_t i = 1; i < reader->source_count; i++)
        if (reader->sources[i]->queue.arrival < reader->sources[idlest]->queue.arrival)
            idlest = i;
    restart_source(reader, reader->sources[idlest]);
    free(reader->sources[idlest]);
    reader->source_count--;
    for (size_t i = idlest; i < reader->source_count; i++)
        reader->sources[i] = reader->sources[i + 1];
}

static struct source *find_source(const struct video_reader *reader, uint32_t ssrc)
{
    for (size_t i = 0; i < reader->source_count; i++)
        if (reader->sources[i]->ssrc == ssrc)
            return reader->sources[i];
    return NULL;
}

static struct source *add_source(struct video_reader *reader, uint32_t ssrc)
{
    if (reader->source_count == SOURCES_MAX)
        forget_idlest_source(reader);
    struct source *source = mem_alloc(sizeof *source);
    source->ssrc = ssrc;
    reorder_queue_init(&source->queue);
    return reader->sources[reader->source_count++] = source;
}

/* Leaves the primary block of a packet with redundancy (RFC 2198). */
static bool unwrap_red(struct rtp *packet)
{
    const uint8_t *payload = packet->payload;
    size_t at = 0, redundant = 0;
    for (; at + 4 < packet->len && payload[at] & 0x80; at += 4)
        redundant += (size_t)(payload[at + 2] & 3) << 8 | payload[at + 3];
    if (at + 1 + redundant > packet->len)
        return false;
    packet->type = payload[at] & 0x7f;
    packet->payload += at + 1 + redundant;
    packet->len -= at + 1 + redundant;
    return true;
}

/* Turns a retransmission (RFC 4588) into the original. Returns its source, or NULL. */
static struct source *unwrap_rtx(const struct video_reader *reader, struct rtp *packet,
                                 int64_t arrival)
{
    char *text = payload_format_parameter(payload_map_find(&reader->map, packet->type), "apt");
    uint64_t type;
    bool ok = text && text_to_number(text, PAYLOAD_TYPES - 1, &type) && packet->len > 2;
    free(text);
    if (!ok)
        return NULL;
    packet->type = (uint8_t)type;
    packet->number = (uint16_t)(packet->payload[0] << 8 | packet->payload[1]);
    packet->payload += 2;
    packet->len -= 2;
    for (size_t i = reader->source_count; i-- > 0;) {
        struct source *source = reader->sources[i];
        int64_t ticks = (int32_t)(packet->timestamp - source->queue.timestamp);
        if (source->type == type && llabs(ticks) < DRIFT_MAX &&
            reorder_queue_fits(&source->queue, packet, arrival))
            return source;
    }
    return NULL;
}

static void note_other_codec(struct video_omissions *omissions, const struct payload_format *format,
                             const struct rtp *packet)
{
    static const char *const repairs[] = {"ulpfec", "flexfec", "flexfec-03", "x-ulpfecuc"};
    for (size_t i = 0; i < COUNT_OF(repairs); i++)
        if (payload_format_is(format, repairs[i]))
            return;
    if (!packet->len || omissions->other_packets++)
        return;
    if (format)
        snprintf(omissions->other_codec, sizeof omissions->other_codec, "%s", format->name);
    else
        snprintf(omissions->other_codec, sizeof omissions->other_codec, "payload type %u",
                 packet->type);
    for (char *at = omissions->other_codec; *at; at++)
        if (!isascii(*at) || !isprint(*at))
            *at = '?';
}

static void add_packet(struct video_reader *reader, struct rtp packet, int64_t arrival)
{
    struct source *source = find_source(reader, packet.ssrc);
    if (payload_format_is(payload_map_find(&reader->map, packet.type), "rtx") &&
        !(source = unwrap_rtx(reader, &packet, arrival)))
        return;
    uint8_t outer_type = packet.type;
    if (payload_format_is(payload_map_find(&reader->map, packet.type), "red") &&
        !unwrap_red(&packet))
        packet.len = 0;
    const struct payload_format *format = payload_map_find(&reader->map, packet.type);
    bool is_h264 = packet.len && payload_format_is(format, "H264");
    if (!is_h264)
        note_other_codec(&reader->omissions, format, &packet);
    /* Any other packet of a source is queued only so that its number does not count as lost. */
    if (!is_h264 && (!source || !reorder_queue_fits(&source->queue, &packet, arrival)))
        return;
    if (!source)
        source = add_source(reader, packet.ssrc);
    if (!reorder_queue_fits(&source->queue, &packet, arrival))
        restart_source(reader, source);
    if (is_h264)
        source->type = outer_type;
    reorder_queue_add(&source->queue, &packet, arrival);
}

/* Each page of the file repeats the map. */
static void set_map(struct video_reader *reader, const struct packet_entry *entry)
{
    if (entry->len == reader->map_text.len &&
        memcmp(entry->bytes, buf_text(&reader->map_text), entry->len) == 0)
        return;
    drain(reader, FOR_EVER);
    buf_truncate(&reader->map_text, 0);
    buf_add(&reader->map_text, entry->bytes, entry->len);
    payload_map_free(&reader->map);
    payload_map_read(&reader->map, (const char *)entry->bytes, entry->len);
}

static void add_entry(struct video_reader *reader, const struct packet_entry *entry)
{
    struct rtp packet;
    if (entry->type == PACKET_MAP)
        set_map(reader, entry);
    else if (entry->type == PACKET_RTP && rtp_parse(entry->bytes, entry->len, &packet))
        add_packet(reader, packet, entry->arrival);
    drain(reader, entry->arrival);
}

/* Reads until a frame is ready. The result counts only if none is. */
static enum video_result read_entries(struct video_reader *reader)
{
    int fd = reader->file.fd;
    /* Asked first, so that the end is final if the file is not growing. */
    bool is_growing = reader->file_bytes == VIDEO_WHOLE_FILE && media_is_growing(fd);
    while (!reader->ready_count) {
        struct packet_entry entry;
        enum packet_result result = packet_reader_next(&reader->file, &entry);
        if (result == PACKET_FAILED)
            return VIDEO_FAILED;
        if (result == PACKET_END || reader->file.offset > reader->file_bytes) {
            end_idle_frames(reader, is_growing ? timestamp_now() - media_start(fd) : FOR_EVER);
            return is_growing ? VIDEO_NOT_YET : VIDEO_END;
        }
        add_entry(reader, &entry);
    }
    return VIDEO_NOT_YET;
}

enum video_result video_reader_next(struct video_reader *reader, struct video_frame *frame)
{
    if (reader->ready_taken == reader->ready_count) {
        drop_ready(reader);
        enum video_result result = read_entries(reader);
        if (!reader->ready_count)
            return result;
    }
    *frame = reader->ready[reader->ready_taken++].frame;
    return VIDEO_FRAME;
}

static void init_reader(struct video_reader *reader, int fd, int64_t file_bytes)
{
    memset(reader, 0, sizeof *reader);
    reader->file.fd = fd;
    reader->file_bytes = file_bytes;
    for (size_t i = 0; i < VIDEO_TRACKS_MAX; i++) {
        reader->tracks[i].reader = reader;
        reader->tracks[i].h264.take = take_frame;
        reader->tracks[i].h264.arg = &reader->tracks[i];
    }
}

static void clear_reader(struct video_reader *reader)
{
    for (size_t i = 0; i < reader->source_count; i++) {
        reorder_queue_clear(&reader->sources[i]->queue);
        free(reader->sources[i]);
    }
    for (size_t i = 0; i < VIDEO_TRACKS_MAX; i++) {
        h264_free(&reader->tracks[i].h264);
        free(reader->tracks[i].parameters);
    }
    drop_ready(reader);
    payload_map_free(&reader->map);
    buf_free(&reader->map_text);
    packet_reader_free(&reader->file);
}

struct video_reader *video_reader_new(int fd, int64_t file_bytes)
{
    struct video_reader *reader = mem_alloc(sizeof *reader);
    init_reader(reader, fd, file_bytes);
    return reader;
}

void video_reader_free(struct video_reader *reader)
{
    clear_reader(reader);
    free(reader);
}

/* Returns the offset in the file at which it starts. */
static int64_t restart_at(struct video_reader *reader, int64_t time)
{
    clear_reader(reader);
    init_reader(reader, reader->file.fd, reader->file_bytes);
    packet_reader_seek(&reader->file, time / VIDEO_RATE * SECOND);
    return reader->file.offset;
}

/* Reads up to the first key frame of track 0 at or after `time`, and leaves it as the next. */
static int64_t skip_to_key(struct video_reader *reader, int64_t time)
{
    struct video_frame frame = {0};
    while (video_reader_next(reader, &frame) == VIDEO_FRAME)
        if (frame.track == 0 && frame.is_key && frame.time >= time) {
            reader->ready_taken--;
            return frame.time;
        }
    return -1;
}

/* Returns the time of the last key frame of track 0 at or before `time`, or -1. */
static int64_t last_key_before(struct video_reader *reader, int64_t time)
{
    struct video_frame frame = {0};
    int64_t key = -1;
    while (video_reader_next(reader, &frame) == VIDEO_FRAME && (frame.track || frame.time <= time))
        if (frame.track == 0 && frame.is_key)
            key = frame.time;
    return key;
}

int64_t video_reader_seek(struct video_reader *reader, int64_t time)
{
    /* From the start, the times are exactly those of the MP4. From elsewhere, jitter shifts them.
     */
    struct stat status;
    bool is_short = fstat(reader->file.fd, &status) == 0 && status.st_size < SHORT_FILE_BYTES;
    for (int64_t back = is_short ? time : FIRST_LOOK_BACK;; back *= 4) {
        int64_t from = time > back ? time - back : 0;
        bool is_from_start = restart_at(reader, from) == MEDIA_HEADER_BYTES;
        int64_t key = last_key_before(reader, time);
        if (key >= 0 || is_from_start) {
            restart_at(reader, from);
            return skip_to_key(reader, key);
        }
    }
}

struct video_omissions video_reader_omissions(const struct video_reader *reader)
{
    struct video_omissions omissions = reader->omissions;
    for (size_t i = 0; i < VIDEO_TRACKS_MAX; i++) {
        omissions.skipped_frames += reader->tracks[i].h264.skipped_frames;
        omissions.skipped_packets += reader->tracks[i].h264.skipped_packets;
    }
    return omissions;
}
