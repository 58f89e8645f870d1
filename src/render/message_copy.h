/* One logged copy of a message, cut down to what tells it from another with the same words. */
#ifndef RENDER_MESSAGE_COPY_H
#define RENDER_MESSAGE_COPY_H

#include "event/event.h"

/* The uint64_t members are digests of the text that they are named for, or 0 if there is none. */
struct sighting {
    int64_t instant;
    uint64_t element, agent, other_address;
    uint64_t sender, sip_call_id, sip_sequence;
    enum direction direction;
    enum event_role role;
    bool is_resent; /* the same request was seen at this place before */
    bool has_twin;
};

struct sighting sighting_of(const struct event *event, const struct utterance *utterance);

/* Whether both show one SIP request, by its Call-ID, CSeq and sender. */
bool sighting_same_request(const struct sighting *a, const struct sighting *b);

/* Whether both are chunks of one MSRP message, as one element logged it. */
bool sighting_same_stream(const struct sighting *a, const struct sighting *b);

/* Whether one element logged both, going the same way. */
bool sighting_same_place(const struct sighting *a, const struct sighting *b);

/* Whether they may be the SIPMessage and the CallSignalingMessage of one passage. */
bool sighting_may_be_twins(const struct sighting *a, const struct sighting *b);

/* All the copies of a message so far. The first is the earliest. */
struct sightings {
    struct sighting *items;
    size_t count;
};

/* Whether `later` is the message of `earlier`, seen at other places on its way. */
bool sighting_same_journey(struct sightings earlier, struct sightings later);

#endif
