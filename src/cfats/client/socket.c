#include "cfats/client/socket.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <string.h>
#include <sys/time.h>
#include <unistd.h>

bool cfats_client_socket_open(struct cfats_client_socket *sock, const struct net_address *server,
                              int64_t timeout, struct error *err)
{
    struct timeval limit = {timeout / SECOND, timeout % SECOND};
    int on = 1;
    sock->fd = socket(server->storage.ss_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (sock->fd >= 0 && setsockopt(sock->fd, SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof limit) == 0 &&
        setsockopt(sock->fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) == 0 &&
        connect(sock->fd, (const struct sockaddr *)&server->storage, server->len) == 0)
        return true;
    const char *cause = strerror(errno == EINPROGRESS ? ETIMEDOUT : errno);
    cfats_client_socket_close(sock);
    return FAIL(err, "cannot connect to %s: %s", net_format(server).text, cause);
}

void cfats_client_socket_send(struct cfats_client_socket *sock, struct buf *bytes)
{
    for (size_t done = 0; done < bytes->len;) {
        ssize_t sent = send(sock->fd, bytes->data + done, bytes->len - done, MSG_NOSIGNAL);
        if (sent < 0 && errno != EINTR) {
            shutdown(sock->fd, SHUT_RDWR);
            break;
        }
        done += sent > 0 ? (size_t)sent : 0;
    }
    buf_free(bytes);
}

static bool next_message(struct cfats_client_socket *sock, struct cfats_message *message)
{
    struct cfats_frame frame;
    do {
        if (!cfats_framer_next(&sock->framer, &frame) &&
            !(sock->is_eof && cfats_framer_give_up(&sock->framer, &frame)))
            return false;
    } while (frame.kind == CFATS_FRAME_PADDING || frame.kind == CFATS_FRAME_REST);
    cfats_message_read(frame.bytes, frame.len, sock->zone, message);
    if (frame.kind != CFATS_FRAME_DOCUMENT) {
        free(message->unusable);
        message->unusable = mem_copy("not a whole XML message");
    }
    return true;
}

enum cfats_receive_status cfats_client_socket_receive(struct cfats_client_socket *sock,
                                                      int64_t deadline,
                                                      struct cfats_message *message)
{
    while (!next_message(sock, message)) {
        int64_t left = deadline - timestamp_monotonic();
        struct pollfd watched = {.fd = sock->fd, .events = POLLIN};
        if (sock->is_eof)
            return CFATS_RECEIVE_EOF;
        if (left <= 0)
            return CFATS_RECEIVE_TIMEOUT;
        if (poll(&watched, 1, (int)(left / MILLISECOND + 1)) <= 0)
            continue;
        char bytes[4096];
        ssize_t got = recv(sock->fd, bytes, sizeof bytes, 0);
        if (got > 0)
            cfats_framer_feed(&sock->framer, bytes, (size_t)got);
        else
            sock->is_eof = true;
    }
    return CFATS_RECEIVE_MESSAGE;
}

void cfats_client_socket_close(struct cfats_client_socket *sock)
{
    if (sock->fd >= 0)
        close(sock->fd);
    cfats_framer_free(&sock->framer);
    *sock = (struct cfats_client_socket){.fd = -1, .zone = sock->zone};
}
