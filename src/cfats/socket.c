#include "cfats/socket.h"

#include <errno.h>
#include <linux/sockios.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

static void note_failure(struct cfats_socket *sock, int error)
{
    sock->is_broken = true;
    if (!sock->error)
        sock->error = error;
}

size_t cfats_socket_read(struct cfats_socket *sock, char *bytes, size_t room)
{
    if (!sock->is_readable || sock->is_eof)
        return 0;
    ssize_t got = recv(sock->fd, bytes, room, 0);
    if (got > 0) {
        sock->received += (uint64_t)got;
        return (size_t)got;
    }
    if (got < 0 && (errno == EAGAIN || errno == EINTR)) {
        sock->is_readable = errno == EINTR;
        return 0;
    }
    if (got < 0)
        note_failure(sock, errno);
    sock->is_eof = true;
    return 0;
}

void cfats_socket_queue(struct cfats_socket *sock, struct cfats_reply *reply)
{
    buf_add(&sock->unwritten, reply->bytes.data, reply->bytes.len);
    sock->queued += reply->bytes.len;
    buf_free(&reply->alarm_summary);
    *MEM_PUSH(sock->unconfirmed, sock->unconfirmed_count) = *reply;
    *reply = (struct cfats_reply){0};
}

static uint64_t end_of(const struct cfats_reply *reply)
{
    return reply->offset + reply->bytes.len;
}

static void note_written(struct cfats_socket *sock, struct cfats_records *records, size_t len,
                         int64_t now)
{
    uint64_t before = sock->written;
    sock->written += len;
    buf_drop_front(&sock->unwritten, len);
    for (size_t i = sock->unconfirmed_count; i-- > 0 && end_of(&sock->unconfirmed[i]) > before;) {
        const struct cfats_reply *reply = &sock->unconfirmed[i];
        if (reply->alarm_log_id && end_of(reply) <= sock->written)
            cfats_records_note_delay(records, reply->alarm_log_id, now - reply->alarm_arrived);
    }
}

void cfats_socket_write(struct cfats_socket *sock, struct cfats_records *records, bool is_last)
{
    if (sock->unwritten.len > 0 && !sock->is_broken) {
        int64_t now = timestamp_monotonic();
        ssize_t put = send(sock->fd, sock->unwritten.data, sock->unwritten.len, MSG_NOSIGNAL);
        if (put < 0 && errno != EAGAIN && errno != EINTR)
            note_failure(sock, errno);
        if (put > 0)
            note_written(sock, records, (size_t)put, now);
    }
    if (is_last && sock->unwritten.len == 0 && !sock->is_broken && !sock->is_shut) {
        sock->is_shut = shutdown(sock->fd, SHUT_WR) == 0;
        if (!sock->is_shut)
            note_failure(sock, errno);
    }
}

uint64_t cfats_socket_confirm(struct cfats_socket *sock)
{
    int outstanding = 0;
    if (sock->confirmed == sock->written || sock->fd < 0 ||
        ioctl(sock->fd, SIOCOUTQ, &outstanding) != 0)
        return sock->queued - sock->confirmed;
    int error = 0;
    socklen_t len = sizeof error;
    if (getsockopt(sock->fd, SOL_SOCKET, SO_ERROR, &error, &len) == 0 && error)
        note_failure(sock, error); /* a reset after the peer's end of stream shows nowhere else */
    if (sock->is_shut && outstanding > 0)
        outstanding--; /* the end of the stream counts as a byte */
    if ((uint64_t)outstanding < sock->written - sock->confirmed)
        sock->confirmed = sock->written - (uint64_t)outstanding;
    size_t done = 0;
    while (done < sock->unconfirmed_count && end_of(&sock->unconfirmed[done]) <= sock->confirmed)
        cfats_reply_free(&sock->unconfirmed[done++]);
    sock->unconfirmed_count -= done;
    memmove(sock->unconfirmed, sock->unconfirmed + done,
            sock->unconfirmed_count * sizeof *sock->unconfirmed);
    return sock->queued - sock->confirmed;
}

void cfats_socket_close(struct cfats_socket *sock)
{
    if (sock->fd < 0)
        return;
    /* Without a reset, the kernel might still deliver what we record as undelivered. */
    struct linger reset = {.l_onoff = 1, .l_linger = 0};
    if (cfats_socket_confirm(sock) > 0)
        setsockopt(sock->fd, SOL_SOCKET, SO_LINGER, &reset, sizeof reset);
    close(sock->fd);
    sock->fd = -1;
    sock->is_broken = sock->is_eof = true;
}

void cfats_socket_end(struct cfats_socket *sock, struct cfats_records *records)
{
    cfats_socket_close(sock);
    for (size_t i = 0; i < sock->unconfirmed_count; i++) {
        struct cfats_reply *reply = &sock->unconfirmed[i];
        cfats_reply_undelivered(records, reply, end_of(reply) <= sock->written);
        cfats_reply_free(reply);
    }
    free(sock->unconfirmed);
    buf_free(&sock->unwritten);
}
