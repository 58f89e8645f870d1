#include "render/message_copy.h"

#include <string.h>

#include "sip/message.h"
#include "util/text.h"

#define COPY_WITHIN (5 * SECOND)
#define RELAY_WITHIN SECOND               /* too quick for a person to answer */
#define RESENT_WITHIN (250 * MILLISECOND) /* half of SIP's shortest wait before resending */

static uint64_t digest(const char *text)
{
    if (!text)
        return 0;
    char *clipped = text_clip(text);
    struct id_key key = id_key_of(clipped);
    free(clipped);
    uint64_t value;
    memcpy(&value, key.bytes, sizeof value);
    return value | 1;
}

struct message_copy message_copy_of(const struct event *event, const struct utterance *utterance)
{
    char *sender = utterance->speaker ? sip_sender_identity(utterance->speaker) : NULL;
    struct message_copy copy = {
        .instant = event->time.instant,
        .element = digest(event->element_id ? event->element_id : event->agency_id),
        .agent = digest(event->agent_id ? event->agent_id : event->position_id),
        .other_address = digest(event->other_address),
        .sender = digest(sender),
        .sip_call_id = digest(utterance->sip_call_id),
        .sip_sequence = digest(utterance->sip_sequence),
        .direction = event->direction,
        .role = event->role,
    };
    free(sender);
    return copy;
}

static bool agree(uint64_t a, uint64_t b)
{
    return a && a == b;
}

static bool conflict(uint64_t a, uint64_t b)
{
    return a && b && a != b;
}

bool message_copy_same_record(const struct message_copy *a, const struct message_copy *b)
{
    return a->instant == b->instant && a->part == b->part && hash_equal(&a->record, &b->record);
}

bool message_copy_same_request(const struct message_copy *a, const struct message_copy *b)
{
    return agree(a->sip_sequence, b->sip_sequence) && agree(a->sip_call_id, b->sip_call_id) &&
           a->sender == b->sender;
}

bool message_copy_same_place(const struct message_copy *a, const struct message_copy *b)
{
    return a->element == b->element && !conflict(a->direction, b->direction);
}

bool message_copy_same_stream(const struct message_copy *a, const struct message_copy *b)
{
    return agree(a->sip_call_id, b->sip_call_id) && message_copy_same_place(a, b) &&
           !conflict(a->other_address, b->other_address);
}

bool message_copy_may_be_paired(const struct message_copy *a, const struct message_copy *b)
{
    int64_t within = a->is_resent || b->is_resent ? RESENT_WITHIN : COPY_WITHIN;
    return a->role != b->role && !a->is_paired && !b->is_paired && message_copy_same_place(a, b) &&
           llabs(a->instant - b->instant) <= within && !conflict(a->sender, b->sender) &&
           !conflict(a->agent, b->agent) && !conflict(a->other_address, b->other_address) &&
           !conflict(a->sip_call_id, b->sip_call_id) && !conflict(a->sip_sequence, b->sip_sequence);
}

static bool are_two_messages(const struct message_copy *a, const struct message_copy *b)
{
    bool both_sent = a->direction == DIRECTION_OUTGOING && b->direction == DIRECTION_OUTGOING;
    return message_copy_same_place(a, b) || conflict(a->sender, b->sender) ||
           (both_sent && conflict(a->agent, b->agent)) ||
           (agree(a->sip_call_id, b->sip_call_id) && conflict(a->sip_sequence, b->sip_sequence));
}

/* For an incoming and an outgoing copy at one element. If it is not a relay, it is a reply. */
static bool is_relay(const struct message_copy *a, const struct message_copy *b)
{
    const struct message_copy *in = a->direction == DIRECTION_INCOMING ? a : b;
    const struct message_copy *out = in == a ? b : a;
    return out->instant >= in->instant && out->instant - in->instant < RELAY_WITHIN &&
           !out->agent && !agree(in->other_address, out->other_address);
}

static bool all_have_direction(struct message_copies copies, enum direction direction)
{
    for (size_t i = 0; i < copies.count; i++)
        if (copies.items[i].direction != direction)
            return false;
    return true;
}

bool message_copy_same_route(struct message_copies earlier, struct message_copies later)
{
    int64_t delay = later.items[0].instant - earlier.items[0].instant;
    if (delay > COPY_WITHIN)
        return false;
    bool same_sender = false;
    bool may_be_answer = false;
    for (const struct message_copy *a = earlier.items; a < earlier.items + earlier.count; a++) {
        for (const struct message_copy *b = later.items; b < later.items + later.count; b++) {
            if (are_two_messages(a, b))
                return false;
            same_sender |= agree(a->sender, b->sender);
            may_be_answer |= a->element == b->element && !is_relay(a, b);
        }
    }
    may_be_answer |= delay >= RELAY_WITHIN && all_have_direction(earlier, DIRECTION_INCOMING) &&
                     all_have_direction(later, DIRECTION_OUTGOING);
    return same_sender || !may_be_answer;
}
