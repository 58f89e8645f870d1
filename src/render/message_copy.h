/* Compares logged copies of messages that have the same text, to find which are duplicates. */
#ifndef RENDER_MESSAGE_COPY_H
#define RENDER_MESSAGE_COPY_H

#include "event/event.h"
#include "util/hash.h"

/* One logged copy. The uint64_t members are digests of those texts, or 0 if absent. */
struct message_copy {
    struct hash record; /* from resends_digest */
    size_t part;        /* which of the record's texts it is */
    int64_t instant;
    uint64_t element, agent, other_address;
    uint64_t sender, sip_call_id, sip_sequence;
    enum direction direction;
    enum event_role role;
    bool is_resent; /* this element logged the same request before */
    bool is_paired;
};

/* Leaves `record` and `part` to the caller. */
struct message_copy message_copy_of(const struct event *event, const struct utterance *utterance);

/* Whether both are the same text of one record, which its sender posted twice. */
bool message_copy_same_record(const struct message_copy *a, const struct message_copy *b);

/* Whether both show one SIP request, by its Call-ID, CSeq and sender. */
bool message_copy_same_request(const struct message_copy *a, const struct message_copy *b);

/* Whether both are chunks of one MSRP message, as one element logged it. */
bool message_copy_same_stream(const struct message_copy *a, const struct message_copy *b);

/* Whether one element logged both, in the same direction. */
bool message_copy_same_place(const struct message_copy *a, const struct message_copy *b);

/* Whether they may be the SIPMessage and the CallSignalingMessage that log the same hop. */
bool message_copy_may_be_paired(const struct message_copy *a, const struct message_copy *b);

/* All the copies of a message so far. The first is the earliest. */
struct message_copies {
    struct message_copy *items;
    size_t count;
};

/* Whether `later` is the same message as `earlier`, logged at other hops of its route. */
bool message_copy_same_route(struct message_copies earlier, struct message_copies later);

#endif
