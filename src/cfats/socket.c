#include "cfats/socket.h"

#include <errno.h>
#include <linux/sockios.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

static void note_failure(struct cfats_socket *wire, int error)
{
    wire->is_broken = true;
    if (!wire->error)
        wire->error = error;
}

size_t cfats_socket_read(struct cfats_socket *wire, char *bytes, size_t room)
{
    if (!wire->is_readable || wire->is_drained)
        return 0;
    ssize_t got = recv(wire->fd, bytes, room, 0);
    if (got > 0) {
        wire->received += (uint64_t)got;
        return (size_t)got;
    }
    if (got < 0 && (errno == EAGAIN || errno == EINTR)) {
        wire->is_readable = errno == EINTR;
        return 0;
    }
    if (got < 0)
        note_failure(wire, errno);
    wire->is_drained = true;
    return 0;
}

void cfats_socket_queue(struct cfats_socket *wire, struct cfats_reply *reply)
{
    buf_add(&wire->unwritten, reply->bytes.data, reply->bytes.len);
    wire->queued += reply->bytes.len;
    buf_free(&reply->alarm_summary);
    *MEM_PUSH(wire->unconfirmed, wire->unconfirmed_count) = *reply;
    *reply = (struct cfats_reply){0};
}

void cfats_socket_write(struct cfats_socket *wire, bool is_last)
{
    if (wire->unwritten.len > 0 && !wire->is_broken) {
        ssize_t put = send(wire->fd, wire->unwritten.data, wire->unwritten.len, MSG_NOSIGNAL);
        if (put < 0 && errno != EAGAIN && errno != EINTR)
            note_failure(wire, errno);
        if (put > 0) {
            wire->written += (uint64_t)put;
            buf_drop_front(&wire->unwritten, (size_t)put);
        }
    }
    if (is_last && wire->unwritten.len == 0 && !wire->is_broken && !wire->is_shut) {
        wire->is_shut = shutdown(wire->fd, SHUT_WR) == 0;
        if (!wire->is_shut)
            note_failure(wire, errno);
    }
}

static uint64_t end_of(const struct cfats_reply *reply)
{
    return reply->offset + reply->bytes.len;
}

uint64_t cfats_socket_confirm(struct cfats_socket *wire)
{
    int outstanding = 0;
    if (wire->confirmed == wire->written || wire->fd < 0 ||
        ioctl(wire->fd, SIOCOUTQ, &outstanding) != 0)
        return wire->queued - wire->confirmed;
    int error = 0;
    socklen_t len = sizeof error;
    if (getsockopt(wire->fd, SOL_SOCKET, SO_ERROR, &error, &len) == 0 && error)
        note_failure(wire, error); /* a reset after the peer's end of stream shows nowhere else */
    if (wire->is_shut && outstanding > 0)
        outstanding--; /* the end of the stream counts as a byte */
    if ((uint64_t)outstanding < wire->written - wire->confirmed)
        wire->confirmed = wire->written - (uint64_t)outstanding;
    size_t done = 0;
    while (done < wire->unconfirmed_count && end_of(&wire->unconfirmed[done]) <= wire->confirmed)
        cfats_reply_free(&wire->unconfirmed[done++]);
    wire->unconfirmed_count -= done;
    memmove(wire->unconfirmed, wire->unconfirmed + done,
            wire->unconfirmed_count * sizeof *wire->unconfirmed);
    return wire->queued - wire->confirmed;
}

void cfats_socket_close(struct cfats_socket *wire)
{
    if (wire->fd < 0)
        return;
    /* Left to itself, the kernel might yet deliver what our record says was not delivered. */
    struct linger reset = {.l_onoff = 1, .l_linger = 0};
    if (cfats_socket_confirm(wire) > 0)
        setsockopt(wire->fd, SOL_SOCKET, SO_LINGER, &reset, sizeof reset);
    close(wire->fd);
    wire->fd = -1;
    wire->is_broken = wire->is_drained = true;
}

void cfats_socket_end(struct cfats_socket *wire, struct cfats_records *trail)
{
    cfats_socket_close(wire);
    for (size_t i = 0; i < wire->unconfirmed_count; i++) {
        struct cfats_reply *reply = &wire->unconfirmed[i];
        cfats_reply_undelivered(trail, reply, end_of(reply) <= wire->written);
        cfats_reply_free(reply);
    }
    free(wire->unconfirmed);
    buf_free(&wire->unwritten);
}
