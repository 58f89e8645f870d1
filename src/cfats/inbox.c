#include "cfats/inbox.h"

/* Both are short enough to answer an operator before it resends, after 3 s. */
#define FILLER_TIMEOUT (500 * MILLISECOND)
#define AMBIGUOUS_TIMEOUT (2 * SECOND)

enum {
    READ_BYTES = 16 << 10
};

static bool has_room(const struct cfats_inbox *inbox)
{
    return inbox->count < CFATS_INBOX_FRAMES && inbox->bytes < CFATS_FRAME_MAX;
}

static void add(struct cfats_inbox *inbox, struct cfats_frame frame)
{
    frame.bytes = mem_copy_n(frame.bytes, frame.len);
    inbox->frames[(inbox->first + inbox->count++) % CFATS_INBOX_FRAMES] =
        (struct cfats_arrival){frame, inbox->read_time, inbox->read_monotonic_time};
    inbox->bytes += frame.len;
    inbox->ambiguous_since = 0;
}

/* Returns true if the framer has no more frames, or false if the inbox is full. */
static bool take_frames(struct cfats_inbox *inbox)
{
    struct cfats_frame frame;
    while (has_room(inbox)) {
        if (inbox->skip_framing ? !cfats_framer_flush(&inbox->framer, &frame)
                                : !cfats_framer_next(&inbox->framer, &frame))
            return true;
        add(inbox, frame);
    }
    return false;
}

static int64_t give_up_time(struct cfats_inbox *inbox, const struct cfats_socket *sock, int64_t now)
{
    enum cfats_pending pending = cfats_framer_pending(&inbox->framer);
    if (pending != CFATS_PENDING_AMBIGUOUS)
        inbox->ambiguous_since = 0;
    else if (!inbox->ambiguous_since)
        inbox->ambiguous_since = now;
    if (pending == CFATS_PENDING_NOTHING)
        return INT64_MAX;
    if (sock->is_eof)
        return now;
    if (pending == CFATS_PENDING_AMBIGUOUS)
        return inbox->ambiguous_since + AMBIGUOUS_TIMEOUT;
    return inbox->read_monotonic_time +
           (pending == CFATS_PENDING_FILLER ? FILLER_TIMEOUT : inbox->idle_timeout);
}

int64_t cfats_inbox_fill(struct cfats_inbox *inbox, struct cfats_socket *sock, int64_t now)
{
    if (!take_frames(inbox))
        return INT64_MAX;
    char bytes[READ_BYTES];
    bool may_read = sock->received < inbox->byte_limit;
    size_t len = may_read ? cfats_socket_read(sock, bytes, sizeof bytes) : 0;
    if (len > 0) {
        inbox->read_time = timestamp_now();
        inbox->read_monotonic_time = now;
        cfats_framer_feed(&inbox->framer, bytes, len);
        if (!take_frames(inbox))
            return INT64_MAX;
    }
    struct cfats_frame frame;
    int64_t due = give_up_time(inbox, sock, now);
    if (due <= now && cfats_framer_give_up(&inbox->framer, &frame))
        add(inbox, frame);
    return may_read && sock->is_readable && !sock->is_eof ? now : due;
}

const struct cfats_arrival *cfats_inbox_first(const struct cfats_inbox *inbox)
{
    return inbox->count ? &inbox->frames[inbox->first] : NULL;
}

void cfats_inbox_drop_first(struct cfats_inbox *inbox)
{
    struct cfats_frame *frame = &inbox->frames[inbox->first].frame;
    inbox->bytes -= frame->len;
    free((char *)frame->bytes);
    inbox->first = (inbox->first + 1) % CFATS_INBOX_FRAMES;
    inbox->count--;
}

bool cfats_inbox_is_empty(const struct cfats_inbox *inbox)
{
    return inbox->count == 0 && cfats_framer_pending(&inbox->framer) == CFATS_PENDING_NOTHING;
}

void cfats_inbox_free(struct cfats_inbox *inbox)
{
    while (inbox->count)
        cfats_inbox_drop_first(inbox);
    cfats_framer_free(&inbox->framer);
}
