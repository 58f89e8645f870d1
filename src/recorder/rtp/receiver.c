#include "recorder/rtp/receiver.h"

#include <errno.h>
#include <stdalign.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "util/thread.h"
#include "util/timestamp.h"

#define TICK (200 * MILLISECOND)
#define ROUND_DELAY (10 * MILLISECOND) /* between rounds, so one wakeup serves many streams */

enum {
    PACKET_BYTES_MAX = 8192,
    BATCH = 16,
    BACKLOG_BATCHES = 200,
    EVENTS_MAX = 1024,
    SOCKET_BYTES = 1 << 20 /* absorbs a disk stall, as far as net.core.rmem_max allows */
};

struct datagram {
    alignas(8) uint8_t bytes[PACKET_BYTES_MAX];
    alignas(8) char control[CMSG_SPACE(sizeof(struct timeval))];
    struct net_address from;
    struct iovec vector;
};

struct rtp_receiver {
    const struct recorder_settings *settings;
    struct net_address local;
    struct net_network *peers;
    size_t peer_count;
    /* Ports are used in rotation, so that one call's late packets do not reach the next call. */
    unsigned next_pair;
    int poll;
    pthread_t thread;
    atomic_bool is_stopping;

    pthread_mutex_t lock;
    struct track **tracks; /* by socket */
    size_t track_count;
    struct datagram datagrams[BATCH];
};

bool rtp_receiver_admits(const struct rtp_receiver *receiver, const struct net_address *address)
{
    for (size_t i = 0; i < receiver->peer_count; i++)
        if (net_contains(&receiver->peers[i], address))
            return true;
    return receiver->peer_count == 0 && net_is_loopback(address);
}

/* Uses the kernel's timestamp, so that a delay in this process does not shift the audio. */
static int64_t arrival_of(struct msghdr *header)
{
    const struct cmsghdr *control = CMSG_FIRSTHDR(header);
    int64_t age = 0;
    if (control && control->cmsg_type == SCM_TIMESTAMP) {
        struct timeval stamp;
        memcpy(&stamp, CMSG_DATA(control), sizeof stamp);
        age = timestamp_now() - (stamp.tv_sec * SECOND + stamp.tv_usec);
    }
    return timestamp_monotonic() - (age > 0 && age < 60 * SECOND ? age : 0);
}

static void deliver(struct rtp_receiver *receiver, int fd, struct datagram *datagram,
                    struct mmsghdr *message)
{
    struct track *track = receiver->tracks[fd];
    struct net_address *from = &datagram->from;
    struct buf reply = {0};
    from->len = message->msg_hdr.msg_namelen;
    if (message->msg_hdr.msg_flags & MSG_TRUNC ||
        !(rtp_receiver_admits(receiver, from) ||
          (track->has_source && net_same_host(&track->source, from)))) {
        track->counts[COUNT_DISCARDED]++;
        return;
    }
    track_receive(track, datagram->bytes, message->msg_len, arrival_of(&message->msg_hdr), &reply);
    if (reply.len)
        sendto(fd, reply.data, reply.len, 0, (struct sockaddr *)&from->storage, from->len);
    buf_free(&reply);
}

/* Returns true if more packets may be waiting. */
static bool read_batch(struct rtp_receiver *receiver, int fd)
{
    if ((size_t)fd >= receiver->track_count || !receiver->tracks[fd])
        return false;
    struct mmsghdr messages[BATCH];
    for (size_t i = 0; i < BATCH; i++) {
        struct datagram *datagram = &receiver->datagrams[i];
        datagram->vector = (struct iovec){datagram->bytes, sizeof datagram->bytes};
        messages[i].msg_hdr = (struct msghdr){.msg_name = &datagram->from.storage,
                                              .msg_namelen = sizeof datagram->from.storage,
                                              .msg_iov = &datagram->vector,
                                              .msg_iovlen = 1,
                                              .msg_control = datagram->control,
                                              .msg_controllen = sizeof datagram->control};
    }
    int count = recvmmsg(fd, messages, BATCH, 0, NULL);
    for (int i = 0; i < count; i++)
        deliver(receiver, fd, &receiver->datagrams[i], &messages[i]);
    return count == BATCH;
}

static void *run(void *arg)
{
    struct rtp_receiver *receiver = arg;
    struct epoll_event events[EVENTS_MAX];
    for (int64_t next_tick = 0; !receiver->is_stopping;) {
        int count = epoll_wait(receiver->poll, events, EVENTS_MAX, TICK / MILLISECOND);
        bool is_behind = count == EVENTS_MAX;
        pthread_mutex_lock(&receiver->lock);
        for (int i = 0; i < count; i++)
            is_behind |= read_batch(receiver, events[i].data.fd);
        int64_t now = timestamp_monotonic();
        for (size_t fd = 0; now >= next_tick && fd < receiver->track_count; fd++)
            if (receiver->tracks[fd])
                track_tick(receiver->tracks[fd], now);
        pthread_mutex_unlock(&receiver->lock);
        next_tick = now >= next_tick ? now + TICK : next_tick;
        usleep(is_behind ? 1 : ROUND_DELAY); /* even under a flood, SIP gets the lock */
    }
    return NULL;
}

struct rtp_receiver *rtp_receiver_start(const struct recorder_settings *settings,
                                        const struct net_address *local, struct error *err)
{
    struct rtp_receiver *receiver = mem_alloc(sizeof *receiver);
    receiver->settings = settings;
    receiver->local = *local;
    receiver->next_pair = (unsigned)(timestamp_now() % UINT16_MAX);
    bool ok = (settings->first_port + 1) / 2 * 2 < settings->last_port ||
              FAIL(err, "recorder.first_port to recorder.last_port holds no pair of ports");
    for (size_t i = 0; ok && i < settings->peers.count; i++)
        ok = net_parse_network(settings->peers.items[i],
                               MEM_PUSH(receiver->peers, receiver->peer_count), err) ||
             FAIL(err, "recorder.peers: %s", err->text);
    if (ok && (receiver->poll = epoll_create1(EPOLL_CLOEXEC)) < 0)
        ok = FAIL(err, "cannot wait for packets: %s", strerror(errno));
    if (!ok) {
        free(receiver->peers);
        free(receiver);
        return NULL;
    }
    pthread_mutex_init(&receiver->lock, NULL);
    receiver->thread = thread_start("rtp", run, receiver);
    return receiver;
}

void rtp_receiver_stop(struct rtp_receiver *receiver)
{
    if (!receiver)
        return;
    receiver->is_stopping = true;
    pthread_join(receiver->thread, NULL);
    close(receiver->poll);
    free(receiver->tracks);
    free(receiver->peers);
    free(receiver);
}

static int open_port(struct net_address address, unsigned port)
{
    int on = 1, bytes = SOCKET_BYTES;
    int fd = socket(address.storage.ss_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return -1;
    net_set_port(&address, port);
    setsockopt(fd, SOL_SOCKET, SO_TIMESTAMP, &on, sizeof on);
    setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &bytes, sizeof bytes);
    if (bind(fd, (struct sockaddr *)&address.storage, address.len) == 0)
        return fd;
    close(fd);
    return -1;
}

bool rtp_receiver_open_ports(struct rtp_receiver *receiver, struct rtp_ports *ports,
                             struct error *err)
{
    unsigned first = (unsigned)(receiver->settings->first_port + 1) / 2 * 2;
    unsigned pairs = ((unsigned)receiver->settings->last_port + 1 - first) / 2;
    for (unsigned tries = 0; tries < pairs && (!tries || errno == EADDRINUSE); tries++) {
        ports->number = first + receiver->next_pair++ % pairs * 2;
        if ((ports->sockets[0] = open_port(receiver->local, ports->number)) < 0)
            continue;
        if ((ports->sockets[1] = open_port(receiver->local, ports->number + 1)) >= 0)
            return true;
        close(ports->sockets[0]);
    }
    return FAIL(err, "no RTP port can be opened: %s", strerror(errno));
}

void rtp_receiver_attach(struct rtp_receiver *receiver, const struct rtp_ports *ports,
                         struct track *track)
{
    pthread_mutex_lock(&receiver->lock);
    for (size_t i = 0; i < COUNT_OF(ports->sockets); i++) {
        int fd = ports->sockets[i];
        while (receiver->track_count <= (size_t)fd)
            *MEM_PUSH(receiver->tracks, receiver->track_count) = NULL;
        receiver->tracks[fd] = track;
        struct epoll_event event = {.events = EPOLLIN, .data.fd = fd};
        if (epoll_ctl(receiver->poll, EPOLL_CTL_ADD, fd, &event) != 0)
            track->failure = errno;
    }
    pthread_mutex_unlock(&receiver->lock);
}

void rtp_receiver_lock(struct rtp_receiver *receiver, const struct rtp_ports *ports)
{
    pthread_mutex_lock(&receiver->lock);
    for (size_t i = 0; i < COUNT_OF(ports->sockets); i++)
        for (int n = 0; n < BACKLOG_BATCHES && read_batch(receiver, ports->sockets[i]); n++) {
        }
}

void rtp_receiver_unlock(struct rtp_receiver *receiver)
{
    pthread_mutex_unlock(&receiver->lock);
}

void rtp_receiver_close_ports(struct rtp_receiver *receiver, const struct rtp_ports *ports)
{
    rtp_receiver_lock(receiver, ports);
    for (size_t i = 0; i < COUNT_OF(ports->sockets); i++) {
        if ((size_t)ports->sockets[i] < receiver->track_count)
            receiver->tracks[ports->sockets[i]] = NULL;
        close(ports->sockets[i]);
    }
    rtp_receiver_unlock(receiver);
}
