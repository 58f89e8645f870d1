#include "cfats/client/socket.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <string.h>
#include <sys/time.h>
#include <unistd.h>

bool cfats_client_socket_open(struct cfats_client_socket *dial, const struct net_address *server,
                              int64_t patience, struct error *err)
{
    struct timeval limit = {patience / SECOND, patience % SECOND};
    int on = 1;
    dial->fd = socket(server->storage.ss_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (dial->fd >= 0 && setsockopt(dial->fd, SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof limit) == 0 &&
        setsockopt(dial->fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) == 0 &&
        connect(dial->fd, (const struct sockaddr *)&server->storage, server->len) == 0)
        return true;
    const char *cause = strerror(errno == EINPROGRESS ? ETIMEDOUT : errno);
    cfats_client_socket_close(dial);
    return FAIL(err, "cannot connect to %s: %s", net_format(server).text, cause);
}

void cfats_client_socket_send(struct cfats_client_socket *dial, struct buf *bytes)
{
    for (size_t done = 0; done < bytes->len;) {
        ssize_t sent = send(dial->fd, bytes->data + done, bytes->len - done, MSG_NOSIGNAL);
        if (sent < 0 && errno != EINTR) {
            shutdown(dial->fd, SHUT_RDWR);
            break;
        }
        done += sent > 0 ? (size_t)sent : 0;
    }
    buf_free(bytes);
}

static bool next_message(struct cfats_client_socket *dial, struct cfats_message *message)
{
    struct cfats_frame frame;
    do {
        if (!cfats_framer_next(&dial->framer, &frame) &&
            !(dial->is_drained && cfats_framer_give_up(&dial->framer, &frame)))
            return false;
    } while (frame.kind == CFATS_FRAME_PADDING || frame.kind == CFATS_FRAME_REST);
    cfats_message_read(frame.bytes, frame.len, dial->zone, message);
    if (frame.kind != CFATS_FRAME_DOCUMENT) {
        free(message->unusable);
        message->unusable = mem_copy("not a whole XML message");
    }
    return true;
}

enum cfats_heard cfats_client_socket_receive(struct cfats_client_socket *dial, int64_t deadline,
                                             struct cfats_message *message)
{
    while (!next_message(dial, message)) {
        int64_t left = deadline - timestamp_monotonic();
        struct pollfd watched = {.fd = dial->fd, .events = POLLIN};
        if (dial->is_drained)
            return CFATS_HEARD_END;
        if (left <= 0)
            return CFATS_HEARD_NOTHING;
        if (poll(&watched, 1, (int)(left / MILLISECOND + 1)) <= 0)
            continue;
        char bytes[4096];
        ssize_t got = recv(dial->fd, bytes, sizeof bytes, 0);
        if (got > 0)
            cfats_framer_feed(&dial->framer, bytes, (size_t)got);
        else
            dial->is_drained = true;
    }
    return CFATS_HEARD_MESSAGE;
}

void cfats_client_socket_close(struct cfats_client_socket *dial)
{
    if (dial->fd >= 0)
        close(dial->fd);
    cfats_framer_free(&dial->framer);
    *dial = (struct cfats_client_socket){.fd = -1, .zone = dial->zone};
}
