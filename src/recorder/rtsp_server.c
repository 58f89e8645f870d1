#include "recorder/rtsp_server.h"

#include <gst/app/gstappsrc.h>
#include <gst/rtsp-server/rtsp-server.h>
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

#include "media/playback_url.h"
#include "util/thread.h"
#include "util/timestamp.h"

/* Linear PCM, since it holds both laws of G.711 with no loss. */
#define PIPELINE                                                                                   \
    "( appsrc name=file format=time stream-type=seekable caps=audio/x-raw,format=S16BE,"           \
    "layout=interleaved,rate=8000,channels=1 ! rtpL16pay name=pay0 pt=96 )"

#define CLIENT_TYPE "SignedClient"

/*
 * Between the last packet and the RTCP BYE. If they come together, ffmpeg over UDP may drop that
 * packet, and the jitter buffer of GStreamer 1.22 may wait for ever.
 */
#define LINGER (300 * MILLISECOND)

enum {
    SESSIONS_MAX = 200,
    BODY_BYTES_MAX = 64 << 10, /* of a request; none that we serve needs one */
    CLEANUP_SECONDS = 5,
    CHUNK = MEDIA_RATE / 50,          /* in samples, as are the next two */
    REORDERING = MEDIA_RATE * 3 / 10, /* how far to stay behind the newest sample of a live call */
    SILENCE = MEDIA_RATE * 3 / 2,     /* and behind the clock, when none come */
    WAITS_MAX = 100,                  /* of one chunk each */
};

struct rtsp_server {
    const char *data_dir;
    GMainContext *context;
    GMainLoop *loop;
    GstRTSPServer *server;
    GstRTSPMediaFactory *factory;
    GSource *listener, *cleaner;
    pthread_t thread;
    char *mounted;          /* the path of the request in hand, if it is a good address */
    struct media_name name; /* of its file */
};

/* One listener's place in one file. */
struct cursor {
    int fd;
    int64_t start;
    _Atomic int64_t position;
};

static GstClockTime time_of(int64_t samples)
{
    return (GstClockTime)samples * (GST_SECOND / MEDIA_RATE);
}

/* How many samples to play next. In a live call it waits for them, so 0 is always the end. */
static int64_t await_chunk(const struct cursor *cursor, int64_t position)
{
    for (int waits = 0; media_is_growing(cursor->fd); waits++) {
        int64_t elapsed = (timestamp_now() - cursor->start) / (SECOND / MEDIA_RATE);
        if (position + CHUNK <= MAX(media_samples(cursor->fd) - REORDERING, elapsed - SILENCE))
            return CHUNK;
        if (waits == WAITS_MAX)
            return 0;
        usleep(CHUNK * SECOND / MEDIA_RATE);
    }
    return CLAMP(media_samples(cursor->fd) - position, 0, CHUNK);
}

static void on_need_data(GstAppSrc *source, guint length, gpointer arg)
{
    (void)length;
    struct cursor *cursor = arg;
    int16_t samples[CHUNK];
    int64_t position = cursor->position;
    size_t count = (size_t)await_chunk(cursor, position);
    if (!count || !media_read(cursor->fd, position, samples, count)) {
        usleep(LINGER);
        gst_app_src_end_of_stream(source);
        return;
    }
    for (size_t i = 0; i < count; i++)
        samples[i] = (int16_t)htons((uint16_t)samples[i]);
    GstBuffer *buffer = gst_buffer_new_memdup(samples, count * sizeof *samples);
    GST_BUFFER_PTS(buffer) = time_of(position);
    GST_BUFFER_DURATION(buffer) = time_of((int64_t)count);
    cursor->position = position + (int64_t)count;
    gst_app_src_push_buffer(source, buffer);
}

static gboolean on_seek(GstAppSrc *source, guint64 time, gpointer arg)
{
    (void)source;
    struct cursor *cursor = arg;
    cursor->position = (int64_t)(time / time_of(1));
    return TRUE;
}

static void cursor_free(gpointer arg)
{
    struct cursor *cursor = arg;
    if (cursor->fd >= 0)
        close(cursor->fd);
    free(cursor);
}

static int open_file(const struct rtsp_server *player)
{
    struct error unused;
    char *path = media_path(player->data_dir, &player->name, MEDIA_AUDIO);
    int fd = media_open(path, &unused);
    free(path);
    return fd;
}

static void on_media(GstRTSPMediaFactory *factory, GstRTSPMedia *media, gpointer arg)
{
    (void)factory;
    GstElement *pipeline = gst_rtsp_media_get_element(media);
    GstAppSrc *source = GST_APP_SRC(gst_bin_get_by_name(GST_BIN(pipeline), "file"));
    GstAppSrcCallbacks callbacks = {.need_data = on_need_data, .seek_data = on_seek};
    struct cursor *cursor = mem_alloc(sizeof *cursor);
    cursor->fd = open_file(arg);
    cursor->start = media_start(cursor->fd);
    if (!media_is_growing(cursor->fd))
        gst_app_src_set_duration(source, time_of(media_samples(cursor->fd)));
    gst_app_src_set_callbacks(source, &callbacks, cursor, cursor_free);
    gst_object_unref(source);
    gst_object_unref(pipeline);
}

static bool is_playable(struct rtsp_server *player, const char *path)
{
    if (!playback_url_check(player->data_dir, path, timestamp_now(), &player->name))
        return false;
    int fd = open_file(player);
    bool has_sound = fd >= 0 && (media_is_growing(fd) || media_samples(fd) > 0);
    if (fd >= 0)
        close(fd);
    return has_sound;
}

/*
 * The server asks for the path of each request, all on one thread. A good address is mounted for
 * that request alone, so any other finds nothing, and no table of addresses is kept.
 */
static gchar *make_path(GstRTSPMountPoints *mounts, const GstRTSPUrl *url)
{
    struct rtsp_server *player = g_object_get_data(G_OBJECT(mounts), "player");
    const char *whole = url->abspath && *url->abspath ? url->abspath : "/";
    char *path = mem_copy_n(whole, 1 + strcspn(whole + 1, "/"));
    if (player->mounted)
        gst_rtsp_mount_points_remove_factory(mounts, player->mounted);
    free(player->mounted);
    player->mounted = NULL;
    if (is_playable(player, path)) {
        player->mounted = mem_copy(path);
        gst_rtsp_mount_points_add_factory(mounts, path, g_object_ref(player->factory));
    }
    free(path);
    return g_strdup(whole);
}

static void init_mounts_class(gpointer class, gpointer data)
{
    (void)data;
    ((GstRTSPMountPointsClass *)class)->make_path = make_path;
}

/* The library's own client asks the mount points only at DESCRIBE, and not at SETUP. */
static gchar *ask_mounts(GstRTSPClient *client, const GstRTSPUrl *url)
{
    GstRTSPMountPoints *mounts = gst_rtsp_client_get_mount_points(client);
    gchar *path = make_path(mounts, url);
    g_object_unref(mounts);
    return path;
}

static void init_client_class(gpointer class, gpointer data)
{
    (void)data;
    ((GstRTSPClientClass *)class)->make_path_from_uri = ask_mounts;
}

static GstRTSPClient *create_client(GstRTSPServer *server)
{
    GstRTSPSessionPool *sessions = gst_rtsp_server_get_session_pool(server);
    GstRTSPMountPoints *mounts = gst_rtsp_server_get_mount_points(server);
    GstRTSPThreadPool *threads = gst_rtsp_server_get_thread_pool(server);
    GstRTSPClient *client = g_object_new(g_type_from_name(CLIENT_TYPE), "session-pool", sessions,
                                         "mount-points", mounts, NULL);
    gst_rtsp_client_set_thread_pool(client, threads);
    gst_rtsp_client_set_content_length_limit(client, BODY_BYTES_MAX);
    g_object_unref(threads);
    g_object_unref(mounts);
    g_object_unref(sessions);
    return client;
}

static void init_server_class(gpointer class, gpointer data)
{
    (void)data;
    ((GstRTSPServerClass *)class)->create_client = create_client;
}

static GstRTSPServer *new_server(void)
{
    g_type_register_static_simple(GST_TYPE_RTSP_CLIENT, CLIENT_TYPE, sizeof(GstRTSPClientClass),
                                  init_client_class, sizeof(GstRTSPClient), NULL, 0);
    GType type = g_type_register_static_simple(GST_TYPE_RTSP_SERVER, "SignedServer",
                                               sizeof(GstRTSPServerClass), init_server_class,
                                               sizeof(GstRTSPServer), NULL, 0);
    return g_object_new(type, NULL);
}

static void add_mounts(struct rtsp_server *player)
{
    GType type = g_type_register_static_simple(GST_TYPE_RTSP_MOUNT_POINTS, "SignedMountPoints",
                                               sizeof(GstRTSPMountPointsClass), init_mounts_class,
                                               sizeof(GstRTSPMountPoints), NULL, 0);
    GstRTSPMountPoints *mounts = g_object_new(type, NULL);
    g_object_set_data(G_OBJECT(mounts), "player", player);
    gst_rtsp_server_set_mount_points(player->server, mounts);
    g_object_unref(mounts);
    player->factory = gst_rtsp_media_factory_new();
    gst_rtsp_media_factory_set_launch(player->factory, PIPELINE);
    gst_rtsp_media_factory_set_protocols(player->factory,
                                         GST_RTSP_LOWER_TRANS_TCP | GST_RTSP_LOWER_TRANS_UDP);
    g_signal_connect(player->factory, "media-configure", G_CALLBACK(on_media), player);
}

static gboolean drop_abandoned(gpointer pool)
{
    gst_rtsp_session_pool_cleanup(pool);
    return G_SOURCE_CONTINUE;
}

static void limit_sessions(struct rtsp_server *player)
{
    GstRTSPSessionPool *pool = gst_rtsp_server_get_session_pool(player->server);
    gst_rtsp_session_pool_set_max_sessions(pool, SESSIONS_MAX);
    player->cleaner = g_timeout_source_new_seconds(CLEANUP_SECONDS);
    g_source_set_callback(player->cleaner, drop_abandoned, pool, g_object_unref);
    g_source_attach(player->cleaner, player->context);
    GstRTSPThreadPool *threads = gst_rtsp_server_get_thread_pool(player->server);
    gst_rtsp_thread_pool_set_max_threads(threads, 0); /* clients are served on ours */
    g_object_unref(threads);
}

bool rtsp_server_init(struct error *err)
{
    static const char *const needed[] = {"appsrc", "rtpL16pay", "rtpbin"};
    gst_init(NULL, NULL);
    for (size_t i = 0; i < COUNT_OF(needed); i++)
        if (!gst_registry_check_feature_version(gst_registry_get(), needed[i], 1, 0, 0))
            return FAIL(err, "GStreamer has no %s; install its base and good plugins", needed[i]);
    return true;
}

static bool listen_on(struct rtsp_server *player, struct net_address *address, struct error *err)
{
    struct net_text text = net_format(address);
    GError *failure = NULL;
    gst_rtsp_server_set_address(player->server, net_format_host(address).text);
    gst_rtsp_server_set_service(player->server, strrchr(text.text, ':') + 1);
    gst_rtsp_server_set_backlog(player->server, SOMAXCONN);
    player->listener = gst_rtsp_server_create_source(player->server, NULL, &failure);
    if (!player->listener) {
        error_set(err, "cannot listen for RTSP on %s: %s", text.text,
                  failure ? failure->message : "no cause was given");
        g_clear_error(&failure);
        return false;
    }
    g_source_attach(player->listener, player->context);
    net_set_port(address, (unsigned)gst_rtsp_server_get_bound_port(player->server));
    return true;
}

static GstRTSPFilterResult drop_client(GstRTSPServer *server, GstRTSPClient *client, gpointer arg)
{
    (void)server;
    (void)client;
    (void)arg;
    return GST_RTSP_FILTER_REMOVE;
}

static GstRTSPFilterResult drop_session(GstRTSPSessionPool *pool, GstRTSPSession *session,
                                        gpointer arg)
{
    (void)pool;
    (void)session;
    (void)arg;
    return GST_RTSP_FILTER_REMOVE;
}

static void *run(void *arg)
{
    struct rtsp_server *player = arg;
    g_main_context_push_thread_default(player->context);
    g_main_loop_run(player->loop);
    g_source_destroy(player->listener);
    GstRTSPSessionPool *pool = gst_rtsp_server_get_session_pool(player->server);
    gst_rtsp_session_pool_filter(pool, drop_session, NULL);
    g_object_unref(pool);
    gst_rtsp_server_client_filter(player->server, drop_client, NULL);
    while (g_main_context_iteration(player->context, FALSE)) {
    }
    g_main_context_pop_thread_default(player->context);
    return NULL;
}

static void player_free(struct rtsp_server *player)
{
    if (player->listener)
        g_source_unref(player->listener);
    g_source_destroy(player->cleaner);
    g_source_unref(player->cleaner);
    g_object_unref(player->factory);
    g_object_unref(player->server);
    g_main_loop_unref(player->loop);
    g_main_context_unref(player->context);
    free(player->mounted);
    free(player);
}

struct rtsp_server *rtsp_server_start(const char *data_dir, struct net_address *address,
                                      struct error *err)
{
    struct rtsp_server *player = mem_alloc(sizeof *player);
    player->data_dir = data_dir;
    player->context = g_main_context_new();
    player->loop = g_main_loop_new(player->context, FALSE);
    player->server = new_server();
    add_mounts(player);
    limit_sessions(player);
    if (!listen_on(player, address, err)) {
        player_free(player);
        return NULL;
    }
    player->thread = thread_start("rtsp", run, player);
    return player;
}

static gboolean quit(gpointer loop)
{
    g_main_loop_quit(loop);
    return G_SOURCE_REMOVE;
}

void rtsp_server_stop(struct rtsp_server *player)
{
    if (!player)
        return;
    GSource *idle = g_idle_source_new();
    g_source_set_priority(idle, G_PRIORITY_HIGH);
    g_source_set_callback(idle, quit, player->loop, NULL);
    g_source_attach(idle, player->context);
    g_source_unref(idle);
    pthread_join(player->thread, NULL);
    player_free(player);
}
