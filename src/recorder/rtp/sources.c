#include "recorder/rtp/sources.h"

struct rtp_source *rtp_sources_find(const struct rtp_sources *sources, uint32_t ssrc)
{
    for (size_t i = 0; i < RTP_SOURCES_MAX && sources->slots[i]; i++)
        if (sources->slots[i]->sequence.ssrc == ssrc)
            return sources->slots[i];
    return NULL;
}

/* A sequence that meets another SSRC begins again, and keeps its totals. */
struct rtp_source *rtp_sources_take(struct rtp_sources *sources, uint32_t ssrc)
{
    struct rtp_source *found = rtp_sources_find(sources, ssrc);
    if (found) {
        found->is_carried = false;
        return found;
    }
    for (size_t i = 0; i < RTP_SOURCES_MAX; i++) {
        struct rtp_source *source = sources->slots[i];
        if (!source) {
            source = sources->slots[i] = mem_alloc(sizeof *source);
            source->slot = i;
            return source;
        }
        if (!found || source->sequence.latest_arrival < found->sequence.latest_arrival)
            found = source;
    }
    found->rate = 0;
    return found;
}

const struct rtp_source *rtp_sources_newest(const struct rtp_sources *sources)
{
    const struct rtp_source *newest = sources->slots[0];
    for (size_t i = 1; newest && i < RTP_SOURCES_MAX && sources->slots[i]; i++)
        if (sources->slots[i]->sequence.latest_arrival > newest->sequence.latest_arrival)
            newest = sources->slots[i];
    return newest;
}

struct rtp_sources rtp_sources_carry(const struct rtp_sources *sources)
{
    struct rtp_sources copy = {0};
    for (size_t i = 0; i < RTP_SOURCES_MAX && sources->slots[i]; i++) {
        struct rtp_source *source = copy.slots[i] = mem_alloc(sizeof *source);
        *source = *sources->slots[i];
        source->sequence.sources = 1;
        source->sequence.lost = 0;
        source->is_carried = true;
    }
    return copy;
}

void rtp_sources_end(struct rtp_sources *sources, int64_t *count, int64_t *lost)
{
    *count = *lost = 0;
    for (size_t i = 0; i < RTP_SOURCES_MAX && sources->slots[i]; i++) {
        const struct rtp_source *source = sources->slots[i];
        *count += source->sequence.sources - source->is_carried;
        /* A late packet may fill a gap of the file before. */
        *lost += source->sequence.lost > 0 ? source->sequence.lost : 0;
        free(sources->slots[i]);
    }
    *sources = (struct rtp_sources){0};
}
