#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "api/audio_routes.h"
#include "api/export_routes.h"
#include "api/feed.h"
#include "api/health.h"
#include "api/routes.h"
#include "cfats/server.h"
#include "cmd/command.h"
#include "cmd/run_as.h"
#include "config/permissions.h"
#include "radio/routes.h"
#include "rest/rest.h"
#include "soap/soap.h"
#include "store/ngram/indexer.h"
#include "util/log.h"

#define DRAIN_TIME (5 * SECOND)
#define FOLLOWER_TIME (8 * SECOND) /* longer than a recorder takes to stop */

/* Parts that have not been started are NULL. */
struct service {
    const struct settings *settings;
    struct data_folder folder;
    struct http *http;
    struct ledger_store *ledger;
    struct user_cache *lease;
    struct writer *writer;
    struct pool *pool;
    struct retention *retention;
    struct ngram_indexer *indexer;
    struct feed *feed;
    struct cfats_server *cfats;
    struct rest *rest;
    struct access_logger access_logger;
    struct soap soap;
    struct radio radio;
    struct api api;
    struct audio_routes audio;
    struct health status;
    struct exports exports;
};

static bool start_store(struct service *service, struct error *err)
{
    permissions_share_data_folder(service->folder.path); /* now, since a migration can be long */
    if (!data_folder_open_database(&service->folder, service->settings, err))
        return false;
    service->ledger = ledger_store_open(&service->folder, err);
    if (!service->ledger ||
        !(service->lease = user_cache_start(&service->folder, service->ledger, err)))
        return false;
    service->writer = writer_start(service->ledger);
    service->radio =
        (struct radio){service->settings, ledger_store_signer(service->ledger), service->writer};
    writer_set_hook(service->writer, radio_inspect, &service->radio);
    service->pool =
        pool_start(service->folder.conninfo, service->writer, POOL_THREADS, POOL_WAITING_MAX);
    service->exports = (struct exports){
        service->ledger,
        pool_start(service->folder.conninfo, service->writer, EXPORT_THREADS, EXPORTS_WAITING_MAX),
        service->settings->timezone, service->folder.path};
    service->retention =
        retention_start(service->settings, &service->folder, service->ledger, service->writer);
    service->indexer =
        ngram_indexer_start(service->folder.conninfo, service->ledger, service->writer);
    return true;
}

static struct cfats_stats ask_cfats(void *cfats)
{
    return cfats_server_stats(cfats);
}

static void add_status(struct service *service)
{
    service->status = (struct health){.data_dir = service->folder.path,
                                      .http = service->http,
                                      .ledger = service->ledger,
                                      .writer = service->writer,
                                      .retention = service->retention,
                                      .links = ask_cfats,
                                      .links_arg = service->cfats};
    for (size_t i = 0; service->cfats && cfats_server_address(service->cfats, i); i++)
        strlist_add(&service->status.listeners, cfats_server_address(service->cfats, i));
    health_add_routes(&service->status, service->http);
}

static bool start_faces(struct service *service, struct error *err)
{
    const struct record_signer *author = ledger_store_signer(service->ledger);
    service->access_logger = (struct access_logger){author, service->writer};
    service->soap = (struct soap){service->settings, author, service->writer, service->pool,
                                  service->folder.path};
    service->api = (struct api){service->ledger, service->writer, service->pool, service->settings};
    radio_add_routes(&service->radio, service->http);
    soap_add_routes(&service->soap, service->http);
    export_routes_add(&service->exports, service->http);
    rest_start(service->rest, service->access_logger, service->pool, service->http);
    service->audio = (struct audio_routes){service->settings, service->pool, service->folder.path};
    audio_routes_add(&service->audio, service->http);
    api_add_routes(&service->api, service->http);
    service->feed = feed_start(service->folder.conninfo, service->http);
    service->cfats =
        cfats_server_open(service->settings, service->folder.path, author, service->writer, err);
    add_status(service);
    if (!service->cfats || !http_start(service->http, service->lease, &service->access_logger, err))
        return false;
    cfats_server_start(service->cfats);
    return true;
}

/* The address is bound before the database starts, so that a wrong one fails at once. */
static bool start(struct service *service, struct error *err)
{
    return data_folder_open(&service->folder, service->settings, FOLDER_SERVE, err) &&
           (service->http = http_open(service->settings, service->folder.path, err)) &&
           (service->rest = rest_open(service->settings, service->folder.path, err)) &&
           start_store(service, err) && start_faces(service, err);
}

/* Each part answers the requests that it holds before the HTTP server goes. */
static void stop(struct service *service)
{
    if (service->writer) {
        cfats_server_stop(service->cfats);
        feed_stop(service->feed);
        http_drain(service->http, timestamp_monotonic() + DRAIN_TIME);
        rest_stop(service->rest);
        user_cache_stop(service->lease);
        retention_stop(service->retention);
        ngram_indexer_stop(service->indexer);
        pool_stop(service->pool);
        pool_stop(service->exports.pool);
        writer_stop(service->writer);
    }
    http_free(service->http);
    rest_free(service->rest);
    if (service->writer) {
        cfats_server_free(service->cfats);
        feed_free(service->feed);
        user_cache_free(service->lease);
        retention_free(service->retention);
        pool_free(service->pool);
        pool_free(service->exports.pool);
        writer_free(service->writer);
    }
    strlist_free(&service->status.listeners);
    ledger_store_close(service->ledger);
    data_folder_close(&service->folder);
}

static void announce_users(struct user_cache *lease)
{
    bool is_valid;
    struct users *users = user_cache_get(lease, timestamp_monotonic(), &is_valid);
    if (users->count)
        printf("Users: %zu, so credentials are needed\n", users->count);
    else
        printf("Users: none%s, so the service is open to every program on this machine\n",
               is_valid ? "" : " when last known");
    users_release(users);
}

static void announce(const struct service *service)
{
    struct net_text address = http_address(service->http);
    const char *scheme = service->settings->tls_certificate ? "https" : "http";
    printf("Data:  %s\n", service->folder.path);
    printf("Page:  %s://%s/\n", scheme, address.text);
    printf("SOAP:  %s://%s/Logging\n", scheme, address.text);
    printf("WSDL:  %s://%s/Logging?wsdl\n", scheme, address.text);
    printf("REST:  %s://%s/Logging/v1\n", scheme, address.text);
    for (size_t i = 0; cfats_server_address(service->cfats, i); i++)
        printf("CFATS: %s\n", cfats_server_address(service->cfats, i));
    announce_users(service->lease);
    puts("ready");
    fflush(stdout);
}

/*
 * Under contrib/run, the reader of our output runs the recorder, which needs us for the ends of
 * its open calls. At this word it stops the recorder, and then closes the pipe.
 */
static void await_follower(void)
{
    if (!getenv("I3LOGGER_HAS_FOLLOWER"))
        return;
    puts("stopping");
    fflush(stdout);
    poll(&(struct pollfd){.fd = STDOUT_FILENO}, 1, FOLLOWER_TIME / MILLISECOND);
}

static enum exit_status serve(const struct invocation *call, struct error *err)
{
    struct service service = {.settings = &call->settings};
    sigset_t stop_signals;
    int received = 0;
    if (!run_as_service_user(&call->settings, err))
        return EXIT_FAILED;
    sigemptyset(&stop_signals);
    sigaddset(&stop_signals, SIGTERM);
    sigaddset(&stop_signals, SIGINT);
    sigaddset(&stop_signals, SIGHUP);
    pthread_sigmask(SIG_BLOCK, &stop_signals, NULL);
    command_allow_many_files();

    bool ok = start(&service, err);
    if (ok) {
        permissions_share_data_folder(service.folder.path);
        announce(&service);
        sd_notify(false, "READY=1");
        /* A terminal that closes must not stop the log. */
        while (sigwait(&stop_signals, &received) != 0 || received == SIGHUP)
            http_reload(service.http);
        sd_notify(false, "STOPPING=1");
        log_info("stopping");
        await_follower();
    }
    stop(&service);
    return ok ? EXIT_DONE : EXIT_FAILED;
}

static const struct flag flags[] = {
    {"listen", "HOST:PORT", "service.listen", "for HTTP; 127.0.0.1:8911 unless given"},
    {"cfats-listen", "HOST:PORT", "cfats.listen",
     "for fire alarms, once for each circuit; 127.0.0.1:1234 unless given"},
    FLAG_DATA_DIR,
    FLAG_DATABASE,
    {0},
};

const struct command serve_command = {"serve", NULL, "Run the logging service.", flags, serve};
