#include "decoder/placement.h"

#include <sys/param.h>

#define STEP (10 * TICKS_PER_MILLISECOND)         /* what the clock places is a multiple of it */
#define SLACK TICKS_PER_SECOND                    /* how far timestamps may be from the clock */
#define PAUSE_SLACK (200 * TICKS_PER_MILLISECOND) /* the same, if the sender may have paused */
#define JITTER (60 * TICKS_PER_MILLISECOND)       /* a packet this late still follows directly */
#define DRIFT_TIME (10 * TICKS_PER_SECOND)        /* no burst of delay lasts this long */
#define DELAY_MAX (2 * TICKS_PER_SECOND)          /* an older packet means a restart */
#define LEAD_MAX (60 * TICKS_PER_SECOND)          /* a sender further ahead gets no more gaps */
#define KEY_PAUSE (40 * TICKS_PER_MILLISECOND)    /* between keys that the clock places */

static int64_t round_up(int64_t position)
{
    return (position + STEP - 1) / STEP * STEP;
}

static int64_t position_by(const struct anchor *anchor, uint32_t timestamp)
{
    return anchor->position +
           (int32_t)(timestamp - anchor->timestamp) * TICKS_PER_SECOND / anchor->clock;
}

static struct source *find_source(struct placement *placement, uint32_t ssrc, int64_t now)
{
    struct source *oldest = placement->sources;
    for (size_t i = 0; i < PLACEMENT_SOURCES; i++) {
        struct source *source = &placement->sources[i];
        if (source->is_used && source->ssrc == ssrc)
            return source;
        if (oldest->is_used && (!source->is_used || source->heard < oldest->heard))
            oldest = source;
    }
    if (oldest->is_used && now - oldest->heard < PAUSE_SLACK)
        return NULL;
    *oldest = (struct source){.ssrc = ssrc, .is_used = true, .key_end = oldest->key_end};
    return oldest;
}

struct source *placement_source(struct placement *placement, uint32_t ssrc, int64_t now)
{
    struct source *source = find_source(placement, ssrc, now);
    if (!source)
        return NULL;
    /* Another source has taken a turn. */
    source->may_have_paused |= ssrc != placement->last_ssrc && now - source->heard > PAUSE_SLACK;
    source->heard = now;
    placement->last_ssrc = ssrc;
    return source;
}

void placement_expect_pause(struct placement *placement)
{
    for (size_t i = 0; i < PLACEMENT_SOURCES; i++)
        placement->sources[i].may_have_paused = true;
}

static int64_t place_inside(const struct sound_run *run, struct arrival sound)
{
    if (run->newest.clock != sound.clock)
        return -1;
    int64_t position = position_by(&run->newest, sound.packet->timestamp);
    return position >= run->floor && position + sound.length <= run->end ? position : -1;
}

int64_t placement_copy(const struct source *source, struct arrival copy)
{
    int64_t position = place_inside(&source->run, copy);
    if (position < 0)
        position = place_inside(&source->earlier_run, copy);
    return source->run.newest.position - position < DELAY_MAX ? position : -1;
}

static uint8_t digest_of(const struct rtp *packet)
{
    return (uint8_t)(rtp_digest(packet->payload, packet->len) % UINT8_MAX + 1);
}

/* Other sound under a number that has been used means that the sender has started again. */
static bool may_be_late(const struct source *source, struct arrival sound)
{
    uint8_t used = source->digests[sound.packet->number % PLACEMENT_REORDERING];
    return (uint16_t)(source->number - sound.packet->number) < PLACEMENT_REORDERING &&
           sound.now - source->advanced < DELAY_MAX && (!used || used == digest_of(sound.packet));
}

static void advance_number(struct source *source, const struct rtp *packet)
{
    unsigned skipped = (uint16_t)(packet->number - source->number - 1);
    for (unsigned i = 1; i <= skipped && i < PLACEMENT_REORDERING; i++)
        source->digests[(uint16_t)(packet->number - i) % PLACEMENT_REORDERING] = 0;
    source->digests[packet->number % PLACEMENT_REORDERING] = digest_of(packet);
    source->number = packet->number;
}

/* Returns the position that the timestamp gives to new sound, or -1 if that cannot be right. */
static int64_t place_by_timestamp(const struct source *source, struct arrival sound)
{
    const struct sound_run *run = &source->run;
    if (run->newest.clock != sound.clock)
        return -1;
    int64_t position = position_by(&run->newest, sound.packet->timestamp);
    bool is_strict =
        sound.packet->marker || source->may_have_paused || sound.now - source->on_time > DRIFT_TIME;
    bool fits = position >= run->end && position >= sound.now - (is_strict ? PAUSE_SLACK : SLACK) &&
                position <= MAX(sound.now, run->end) + SLACK &&
                (position == run->end || position <= sound.now + LEAD_MAX);
    return fits ? position : -1;
}

/* A new source may take over from another, so it starts after all that there is. */
static int64_t place_by_clock(const struct placement *placement, const struct source *source,
                              struct arrival sound)
{
    if (!source->run.newest.clock)
        return round_up(MAX(sound.now, placement->end));
    if (sound.clock == source->run.newest.clock && source->run.end >= sound.now - JITTER)
        return source->run.end;
    return round_up(MAX(sound.now, source->run.end));
}

int64_t placement_sound(struct placement *placement, struct source *source, struct arrival sound)
{
    int64_t position = may_be_late(source, sound) ? placement_copy(source, sound) : -1;
    if (position >= 0)
        return position;
    position = place_by_timestamp(source, sound);
    if (position < 0) {
        position = place_by_clock(placement, source, sound);
        source->earlier_run = source->run;
        source->run.floor = source->run.newest.clock ? source->run.end : placement->end;
    }
    source->run.newest = (struct anchor){sound.packet->timestamp, sound.clock, position};
    source->run.end = position + sound.length;
    advance_number(source, sound.packet);
    source->advanced = sound.now;
    source->may_have_paused = false;
    if (position >= sound.now - PAUSE_SLACK)
        source->on_time = sound.now;
    placement->end = MAX(placement->end, source->run.end);
    return position;
}

/* Keys and noise have the timestamps of the sound, even if their own clock rate is another. */
static int64_t place_beside_sound(const struct source *source, struct arrival other)
{
    if (!source->run.newest.clock)
        return -1;
    int64_t position = position_by(&source->run.newest, other.packet->timestamp);
    bool fits = position + other.length >= other.now - SLACK &&
                position <= MAX(other.now, MAX(source->run.end, source->key_end)) + SLACK;
    return fits ? position : -1;
}

static bool is_same_key(const struct placed_key *known, struct arrival key)
{
    return known->is_placed && known->timestamp == key.packet->timestamp &&
           known->code == key.packet->payload[0] &&
           key.now - (known->position + key.length) < DELAY_MAX;
}

int64_t placement_key(struct source *source, struct arrival key)
{
    if (is_same_key(&source->earlier_key, key))
        return source->earlier_key.position;
    if (!is_same_key(&source->key, key)) {
        int64_t position = place_beside_sound(source, key);
        if (position < source->key_end)
            position = round_up(MAX(key.now - key.length, source->key_end + KEY_PAUSE));
        source->earlier_key = source->key;
        source->key =
            (struct placed_key){true, key.packet->payload[0], key.packet->timestamp, position};
    }
    /* Four bytes can claim many seconds, so keys may not run far ahead of the clock. */
    if (source->key.position <= key.now + LEAD_MAX)
        source->key_end = MAX(source->key_end, source->key.position + key.length);
    return source->key.position;
}

int64_t placement_noise(const struct source *source, struct arrival noise)
{
    int64_t position = place_beside_sound(source, noise);
    return position >= 0 ? position : MAX(noise.now, source->run.end);
}
