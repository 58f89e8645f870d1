#include "store/postgres/cluster.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/un.h>
#include <unistd.h>

#include "store/postgres/pgdata.h"
#include "store/postgres/pgfiles.h"
#include "util/file.h"
#include "util/log.h"
#include "util/problems.h"
#include "util/timestamp.h"

enum {
    QUICK_POLL_MS = 10,
    IDLE_POLL_MS = 100,
    SLOW_START_SECONDS = 10, /* after this, a start is logged as slow and a signal can end it */
    RESTART_SECONDS_MAX = 8,
};

struct cluster {
    char *path;
    int folder; /* open for as long as the connection string may name it */
    char *conninfo;
    struct pgprocess server;
    bool follows_upgrades;
    struct pgfiles files;       /* as the server found them */
    int64_t next_upgrade_check; /* 0 unless the last one found files that cannot be used */

    /* A child is signalled when the thread that forked it ends, so one thread runs them all. */
    pthread_t supervisor;
    sem_t first_start_done;
    bool started;
    struct error start_error;
    atomic_bool stopping;
};

/* These options override the cluster's own configuration files. */
static const char *const server_command[] = {
    "postgres",
    "-D",
    PGPROCESS_FOLDER,
    "-k",
    PGPROCESS_FOLDER,
    "-p",
    PGDATA_PORT,
    "--listen_addresses=",
    "--unix_socket_permissions=0700",
    "--fsync=on",
    "--synchronous_commit=on",
    "--full_page_writes=on",
    "--logging_collector=off",
    "--log_destination=stderr",
    "--log_checkpoints=off",
    /* A statement's error can quote a caller's text, so it goes to the client alone. */
    "--log_min_messages=log",
    "--log_min_error_statement=panic",
    "--log_error_verbosity=terse",
    "--log_parameter_max_length=0",
    NULL,
};

static atomic_bool is_restarting;

bool cluster_is_restarting(void)
{
    return is_restarting;
}

bool cluster_is_stop_pending(void)
{
    sigset_t pending;
    return sigpending(&pending) == 0 &&
           (sigismember(&pending, SIGTERM) == 1 || sigismember(&pending, SIGINT) == 1);
}

/* Crash recovery can take any length of time, so there is no deadline. */
static bool await_ready(struct cluster *cluster, struct error *err)
{
    int64_t slow_at = timestamp_monotonic() + SLOW_START_SECONDS * SECOND;
    bool slow = false;
    while (pgprocess_watch(&cluster->server, QUICK_POLL_MS)) {
        if (pgdata_is_ready(cluster->path, cluster->server.pid))
            return true;
        if (!slow && timestamp_monotonic() > slow_at) {
            log_info("waiting for PostgreSQL to recover; see %s", cluster->server.log_path);
            slow = true;
        }
        if (cluster->stopping || (slow && cluster_is_stop_pending()))
            return FAIL(err, "told to stop before it was ready");
    }
    pgprocess_explain(&cluster->server, err);
    return false;
}

static bool launch(struct cluster *cluster, struct error *err)
{
    int folder = pgdata_lock(cluster->path, err);
    if (folder < 0)
        return false;
    pgfiles_note(&cluster->files, cluster->server.bin_dir);
    bool ok = pgprocess_start(&cluster->server, server_command, folder, "", err);
    close(folder);
    return ok && await_ready(cluster, err);
}

static void back_off(const struct cluster *cluster, int seconds)
{
    int64_t deadline = timestamp_monotonic() + seconds * SECOND;
    while (!cluster->stopping && timestamp_monotonic() < deadline)
        poll(NULL, 0, IDLE_POLL_MS);
}

static void relaunch(struct cluster *cluster)
{
    struct error err;
    int seconds = 1;
    while (!cluster->stopping && !cluster->server.pid) {
        bool is_up = launch(cluster, &err);
        is_restarting = false;
        if (is_up) {
            log_info("the private PostgreSQL is back");
            return;
        }
        log_error("cannot start the private PostgreSQL: %s", err.text);
        back_off(cluster, seconds);
        if (seconds < RESTART_SECONDS_MAX)
            seconds *= 2;
    }
}

/* A fast shutdown; then an immediate one, which costs only a recovery at the next start. */
static void shut_down(struct cluster *cluster)
{
    static const struct {
        int signal;
        int seconds;
    } steps[] = {{SIGINT, 60}, {SIGQUIT, 10}, {SIGKILL, 10}};
    struct pgprocess *server = &cluster->server;
    for (size_t i = 0; i < COUNT_OF(steps) && server->pid; i++) {
        if (i > 0)
            log_warning("the private PostgreSQL has not stopped; ending it by force");
        kill(server->pid, steps[i].signal);
        kill(server->pid, SIGCONT);
        int64_t deadline = timestamp_monotonic() + steps[i].seconds * SECOND;
        while (pgprocess_watch(server, QUICK_POLL_MS) && timestamp_monotonic() < deadline)
            continue;
    }
    if (!cluster->started)
        return;
    /* A server that was killed leaves backends behind. */
    struct error err;
    int folder = pgdata_lock(cluster->path, &err);
    if (folder < 0)
        log_warning("%s", err.text);
    else
        close(folder);
}

/* The old server is better than none, so it is kept while the new one could not take its place. */
static bool can_use_new_files(struct cluster *cluster)
{
    struct error err;
    if ((pgfiles_exist(&cluster->files) || FAIL(&err, "some are missing")) &&
        pgdata_check_version(cluster->path, &cluster->server, &err))
        return true;
    if (!cluster->next_upgrade_check) {
        log_error("the files of the running PostgreSQL in %s have changed, and cannot be used: %s",
                  cluster->server.bin_dir, err.text);
        problems_set("postgres",
                     "The private PostgreSQL's programs have been removed or damaged. "
                     "Install them again before the service restarts.");
    }
    cluster->next_upgrade_check = timestamp_monotonic() + SECOND;
    return false;
}

static void follow_upgrade(struct cluster *cluster)
{
    if (timestamp_monotonic() < cluster->next_upgrade_check)
        return;
    bool are_replaced = pgfiles_are_replaced(&cluster->files);
    if (are_replaced && !can_use_new_files(cluster))
        return;
    if (cluster->next_upgrade_check && pgfiles_exist(&cluster->files)) {
        problems_clear("postgres");
        cluster->next_upgrade_check = 0;
    }
    if (!are_replaced)
        return;
    log_info("restarting the private PostgreSQL, whose files have been upgraded");
    is_restarting = true;
    shut_down(cluster);
    relaunch(cluster);
}

static void watch_server(struct cluster *cluster)
{
    if (!pgprocess_watch(&cluster->server, IDLE_POLL_MS)) {
        struct error cause;
        pgprocess_explain(&cluster->server, &cause);
        log_warning("starting the private PostgreSQL again: %s", cause.text);
        relaunch(cluster);
    } else if (cluster->follows_upgrades) {
        follow_upgrade(cluster);
    }
}

static void *supervise(void *argument)
{
    struct cluster *cluster = argument;
    struct error *err = &cluster->start_error;
    if (pgdata_prepare(cluster->path, &cluster->server, err)) {
        cluster->server.log_path = mem_format("%s.log", cluster->path);
        cluster->started = launch(cluster, err);
    }
    sem_post(&cluster->first_start_done);
    while (cluster->started && !cluster->stopping)
        watch_server(cluster);
    shut_down(cluster);
    return NULL;
}

/*
 * libpq splits a host at commas, and a socket's path has a length limit. A path that would not work
 * is reached through /proc.
 */
static char *make_conninfo(const struct cluster *cluster)
{
    struct sockaddr_un address;
    struct buf text = {0};
    buf_puts(&text, "host='");
    if (strpbrk(cluster->path, ",\r\n") ||
        strlen(cluster->path) + sizeof "/" PGDATA_SOCKET > sizeof address.sun_path) {
        buf_printf(&text, "/proc/%d/fd/%d", (int)getpid(), cluster->folder);
    } else {
        for (const char *at = cluster->path; *at; at++) {
            if (*at == '\'' || *at == '\\')
                buf_putc(&text, '\\');
            buf_putc(&text, *at);
        }
    }
    /* With no hostaddr, a PGHOSTADDR in the environment would lead to some other server. */
    buf_puts(&text,
             "' hostaddr='' port=" PGDATA_PORT " user=" PGDATA_ROLE " dbname=" PGDATA_DATABASE);
    return buf_take(&text);
}

static bool publish_conninfo(struct cluster *cluster, const char *data_dir, struct error *err)
{
    cluster->folder = open(cluster->path, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (cluster->folder < 0)
        return FAIL(err, "cannot open %s: %s", cluster->path, strerror(errno));
    cluster->conninfo = make_conninfo(cluster);
    char *path = file_path(data_dir, "conninfo");
    char *line = mem_format("%s\n", cluster->conninfo);
    bool ok = file_replace(path, line, strlen(line), err);
    free(line);
    free(path);
    return ok;
}

static void cluster_free(struct cluster *cluster)
{
    if (cluster->folder >= 0)
        close(cluster->folder);
    sem_destroy(&cluster->first_start_done);
    pgprocess_free(&cluster->server);
    pgfiles_free(&cluster->files);
    free(cluster->conninfo);
    free(cluster->path);
    free(cluster);
}

static struct cluster *cluster_new(const char *data_dir, struct error *err)
{
    char *absolute = realpath(data_dir, NULL);
    if (!absolute) {
        error_set(err, "cannot open %s: %s", data_dir, strerror(errno));
        return NULL;
    }
    struct cluster *cluster = mem_alloc(sizeof *cluster);
    cluster->path = file_path(absolute, "postgres");
    cluster->folder = -1;
    sem_init(&cluster->first_start_done, 0, 0);
    free(absolute);
    return cluster;
}

struct cluster *cluster_start(struct cluster_options options, struct error *err)
{
    if (options.bin_dir && *options.bin_dir != '/') {
        error_set(err, "service.postgres_programs must be an absolute path");
        return NULL;
    }
    struct cluster *cluster = cluster_new(options.data_dir, err);
    if (!cluster)
        return NULL;
    cluster->server.bin_dir = mem_copy(options.bin_dir);
    cluster->follows_upgrades = options.follows_upgrades;
    signal(SIGCHLD, SIG_DFL); /* if our parent had it ignored, no exit status would reach us */
    int failure = pthread_create(&cluster->supervisor, NULL, supervise, cluster);
    if (failure) {
        error_set(err, "cannot start a thread: %s", strerror(failure));
        cluster_free(cluster);
        return NULL;
    }
    while (sem_wait(&cluster->first_start_done) != 0)
        continue;
    if (!cluster->started)
        error_set(err, "cannot start the private PostgreSQL: %s", cluster->start_error.text);
    else if (publish_conninfo(cluster, options.data_dir, err))
        return cluster;
    cluster_stop(cluster);
    return NULL;
}

const char *cluster_conninfo(const struct cluster *cluster)
{
    return cluster->conninfo;
}

void cluster_stop(struct cluster *cluster)
{
    if (!cluster)
        return;
    cluster->stopping = true;
    pthread_join(cluster->supervisor, NULL);
    cluster_free(cluster);
}
