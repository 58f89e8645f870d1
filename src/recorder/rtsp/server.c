#include "recorder/rtsp/server.h"

#include <gst/app/gstappsrc.h>
#include <gst/rtsp-server/rtsp-server.h>
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

#include "media/audio_reader.h"
#include "media/playback_url.h"
#include "util/log.h"
#include "util/thread.h"
#include "util/timestamp.h"

/* Linear PCM, since it holds both laws of G.711 with no loss. */
#define PIPELINE                                                                                   \
    "( appsrc name=file format=time stream-type=seekable caps=audio/x-raw,format=S16BE,"           \
    "layout=interleaved,rate=8000,channels=1 ! rtpL16pay name=pay0 pt=96 )"

#define CLIENT_TYPE "SignedClient"

/*
 * The delay between the last packet and the RTCP BYE. If they come together, ffmpeg over UDP may
 * drop that packet, and the jitter buffer of GStreamer 1.22 may wait for ever.
 */
#define LINGER (300 * MILLISECOND)

/* Each look at a live call runs the decoder. */
#define REFRESH_TIME (250 * MILLISECOND)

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
    GstRTSPServer *gst_server;
    GstRTSPMediaFactory *factory;
    GSource *listener, *cleaner;
    pthread_t thread;
    char *mounted;          /* the path of the current request, if its URL is valid */
    struct media_name name; /* of its file */
};

/* One client's position in one file. */
struct playback_cursor {
    int fd;
    struct audio_reader *reader; /* NULL if the file cannot be read */
    int64_t start, refreshed;
    _Atomic int64_t position;
};

static GstClockTime time_of(int64_t samples)
{
    return (GstClockTime)samples * (GST_SECOND / MEDIA_RATE);
}

static bool is_settled(const struct playback_cursor *cursor, int64_t position)
{
    int64_t elapsed = (cursor->refreshed - cursor->start) / (SECOND / MEDIA_RATE);
    return position + CHUNK <=
           MAX(audio_reader_length(cursor->reader) - REORDERING, elapsed - SILENCE);
}

/* Sets how many samples to play next. In a live call it waits for them, so 0 means the end. */
static bool await_chunk(struct playback_cursor *cursor, int64_t position, size_t *count,
                        struct error *err)
{
    for (int waits = 0; audio_reader_is_growing(cursor->reader); waits++) {
        *count = is_settled(cursor, position) ? CHUNK : 0;
        if (*count || waits == WAITS_MAX)
            return true;
        usleep(CHUNK * SECOND / MEDIA_RATE);
        if (llabs(timestamp_now() - cursor->refreshed) < REFRESH_TIME)
            continue;
        cursor->refreshed = timestamp_now();
        if (!audio_reader_refresh(cursor->reader, err))
            return false;
    }
    *count = (size_t)CLAMP(audio_reader_length(cursor->reader) - position, 0, CHUNK);
    return true;
}

/* Returns the number of samples, or 0 at the end. */
static size_t read_chunk(struct playback_cursor *cursor, int64_t position, int16_t *samples)
{
    struct error err;
    size_t count = 0;
    if (!cursor->reader || (await_chunk(cursor, position, &count, &err) &&
                            audio_reader_read(cursor->reader, position, samples, count, &err)))
        return count;
    log_error("playback is broken off: %s", err.text);
    return 0;
}

static void on_need_data(GstAppSrc *source, guint length, gpointer arg)
{
    (void)length;
    struct playback_cursor *cursor = arg;
    int16_t samples[CHUNK];
    int64_t position = cursor->position;
    size_t count = read_chunk(cursor, position, samples);
    if (!count) {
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
    struct playback_cursor *cursor = arg;
    cursor->position = (int64_t)(time / time_of(1));
    return TRUE;
}

static void cursor_free(gpointer arg)
{
    struct playback_cursor *cursor = arg;
    audio_reader_free(cursor->reader);
    if (cursor->fd >= 0)
        close(cursor->fd);
    free(cursor);
}

static int open_file(const struct rtsp_server *server)
{
    struct error unused;
    char *path = media_path(server->data_dir, &server->name, MEDIA_AUDIO);
    int fd = media_open(path, &unused);
    free(path);
    return fd;
}

static struct audio_reader *open_reader(int fd)
{
    struct error err;
    struct audio_reader *reader =
        fd >= 0 ? audio_reader_open(fd, MEDIA_RATE, (struct decoder_watch){0}, &err) : NULL;
    if (fd >= 0 && !reader)
        log_error("a recording cannot be played: %s", err.text);
    return reader;
}

static void on_media(GstRTSPMediaFactory *factory, GstRTSPMedia *media, gpointer arg)
{
    (void)factory;
    GstElement *pipeline = gst_rtsp_media_get_element(media);
    GstAppSrc *source = GST_APP_SRC(gst_bin_get_by_name(GST_BIN(pipeline), "file"));
    GstAppSrcCallbacks callbacks = {.need_data = on_need_data, .seek_data = on_seek};
    struct playback_cursor *cursor = mem_alloc(sizeof *cursor);
    cursor->fd = open_file(arg);
    cursor->start = media_start(cursor->fd);
    cursor->refreshed = timestamp_now();
    cursor->reader = open_reader(cursor->fd);
    if (cursor->reader && !audio_reader_is_growing(cursor->reader))
        gst_app_src_set_duration(source, time_of(audio_reader_length(cursor->reader)));
    gst_app_src_set_callbacks(source, &callbacks, cursor, cursor_free);
    gst_object_unref(source);
    gst_object_unref(pipeline);
}

static bool is_playable(struct rtsp_server *server, const char *path)
{
    if (!playback_url_check(server->data_dir, path, timestamp_now(), &server->name))
        return false;
    int fd = open_file(server);
    struct audio_reader *reader = open_reader(fd);
    bool has_sound =
        reader && (audio_reader_is_growing(reader) || audio_reader_summary(reader)->has_sound);
    audio_reader_free(reader);
    if (fd >= 0)
        close(fd);
    return has_sound;
}

/*
 * GStreamer asks for the path of each request, always on one thread. A valid signed URL is mounted
 * for that request alone, so any other URL finds nothing, and no table of URLs is kept.
 */
static gchar *make_path(GstRTSPMountPoints *mounts, const GstRTSPUrl *url)
{
    struct rtsp_server *server = g_object_get_data(G_OBJECT(mounts), "player");
    const char *whole = url->abspath && *url->abspath ? url->abspath : "/";
    char *path = mem_copy_n(whole, 1 + strcspn(whole + 1, "/"));
    if (server->mounted)
        gst_rtsp_mount_points_remove_factory(mounts, server->mounted);
    free(server->mounted);
    server->mounted = NULL;
    if (is_playable(server, path)) {
        server->mounted = mem_copy(path);
        gst_rtsp_mount_points_add_factory(mounts, path, g_object_ref(server->factory));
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
static gchar *make_client_path(GstRTSPClient *client, const GstRTSPUrl *url)
{
    GstRTSPMountPoints *mounts = gst_rtsp_client_get_mount_points(client);
    gchar *path = make_path(mounts, url);
    g_object_unref(mounts);
    return path;
}

static void init_client_class(gpointer class, gpointer data)
{
    (void)data;
    ((GstRTSPClientClass *)class)->make_path_from_uri = make_client_path;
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

static void add_mounts(struct rtsp_server *server)
{
    GType type = g_type_register_static_simple(GST_TYPE_RTSP_MOUNT_POINTS, "SignedMountPoints",
                                               sizeof(GstRTSPMountPointsClass), init_mounts_class,
                                               sizeof(GstRTSPMountPoints), NULL, 0);
    GstRTSPMountPoints *mounts = g_object_new(type, NULL);
    g_object_set_data(G_OBJECT(mounts), "player", server);
    gst_rtsp_server_set_mount_points(server->gst_server, mounts);
    g_object_unref(mounts);
    server->factory = gst_rtsp_media_factory_new();
    gst_rtsp_media_factory_set_launch(server->factory, PIPELINE);
    gst_rtsp_media_factory_set_protocols(server->factory,
                                         GST_RTSP_LOWER_TRANS_TCP | GST_RTSP_LOWER_TRANS_UDP);
    g_signal_connect(server->factory, "media-configure", G_CALLBACK(on_media), server);
}

static gboolean drop_abandoned(gpointer pool)
{
    gst_rtsp_session_pool_cleanup(pool);
    return G_SOURCE_CONTINUE;
}

static void limit_sessions(struct rtsp_server *server)
{
    GstRTSPSessionPool *pool = gst_rtsp_server_get_session_pool(server->gst_server);
    gst_rtsp_session_pool_set_max_sessions(pool, SESSIONS_MAX);
    server->cleaner = g_timeout_source_new_seconds(CLEANUP_SECONDS);
    g_source_set_callback(server->cleaner, drop_abandoned, pool, g_object_unref);
    g_source_attach(server->cleaner, server->context);
    GstRTSPThreadPool *threads = gst_rtsp_server_get_thread_pool(server->gst_server);
    gst_rtsp_thread_pool_set_max_threads(threads, 0); /* serve clients on our thread */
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

static bool listen_on(struct rtsp_server *server, struct net_address *address, struct error *err)
{
    struct net_text text = net_format(address);
    GError *failure = NULL;
    gst_rtsp_server_set_address(server->gst_server, net_format_host(address).text);
    gst_rtsp_server_set_service(server->gst_server, strrchr(text.text, ':') + 1);
    gst_rtsp_server_set_backlog(server->gst_server, SOMAXCONN);
    server->listener = gst_rtsp_server_create_source(server->gst_server, NULL, &failure);
    if (!server->listener) {
        error_set(err, "cannot listen for RTSP on %s: %s", text.text,
                  failure ? failure->message : "no cause was given");
        g_clear_error(&failure);
        return false;
    }
    g_source_attach(server->listener, server->context);
    net_set_port(address, (unsigned)gst_rtsp_server_get_bound_port(server->gst_server));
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
    struct rtsp_server *server = arg;
    g_main_context_push_thread_default(server->context);
    g_main_loop_run(server->loop);
    g_source_destroy(server->listener);
    GstRTSPSessionPool *pool = gst_rtsp_server_get_session_pool(server->gst_server);
    gst_rtsp_session_pool_filter(pool, drop_session, NULL);
    g_object_unref(pool);
    gst_rtsp_server_client_filter(server->gst_server, drop_client, NULL);
    while (g_main_context_iteration(server->context, FALSE)) {
    }
    g_main_context_pop_thread_default(server->context);
    return NULL;
}

static void rtsp_server_free(struct rtsp_server *server)
{
    if (server->listener)
        g_source_unref(server->listener);
    g_source_destroy(server->cleaner);
    g_source_unref(server->cleaner);
    g_object_unref(server->factory);
    g_object_unref(server->gst_server);
    g_main_loop_unref(server->loop);
    g_main_context_unref(server->context);
    free(server->mounted);
    free(server);
}

struct rtsp_server *rtsp_server_start(const char *data_dir, struct net_address *address,
                                      struct error *err)
{
    struct rtsp_server *server = mem_alloc(sizeof *server);
    server->data_dir = data_dir;
    server->context = g_main_context_new();
    server->loop = g_main_loop_new(server->context, FALSE);
    server->gst_server = new_server();
    add_mounts(server);
    limit_sessions(server);
    if (!listen_on(server, address, err)) {
        rtsp_server_free(server);
        return NULL;
    }
    server->thread = thread_start("rtsp", run, server);
    return server;
}

static gboolean quit(gpointer loop)
{
    g_main_loop_quit(loop);
    return G_SOURCE_REMOVE;
}

void rtsp_server_stop(struct rtsp_server *server)
{
    if (!server)
        return;
    GSource *idle = g_idle_source_new();
    g_source_set_priority(idle, G_PRIORITY_HIGH);
    g_source_set_callback(idle, quit, server->loop, NULL);
    g_source_attach(idle, server->context);
    g_source_unref(idle);
    pthread_join(server->thread, NULL);
    rtsp_server_free(server);
}
