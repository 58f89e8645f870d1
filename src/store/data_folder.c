#include "store/data_folder.h"

#include <errno.h>
#include <fcntl.h>
#include <libpq-fe.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "store/postgres/cluster.h"
#include "util/file.h"
#include "util/log.h"
#include "util/timestamp.h"

#define ELEMENT_ID "element-id"
#define SERVICE_LOCK "lock"
#define ELSEWHERE "database-elsewhere" /* the service last ran with service.database */
#define CLUSTER "postgres"
#define CLUSTER_LOCK "postgres.lock" /* held by whichever command runs the private database */

enum {
    TRIES_A_SECOND = 20
};

static bool open_lock(const struct data_folder *folder, const char *name, int *lock,
                      struct error *err)
{
    char *path = file_path(folder->path, name);
    *lock = file_open_or_create(path, O_RDWR);
    bool ok = *lock >= 0 || FAIL(err, "cannot write %s: %s", path, strerror(errno));
    free(path);
    return ok;
}

static bool try_lock(int lock)
{
    return flock(lock, LOCK_EX | LOCK_NB) == 0;
}

static bool lock_for_service(struct data_folder *folder, struct error *err)
{
    if (!open_lock(folder, SERVICE_LOCK, &folder->service_lock, err))
        return false;
    /* A service that was just killed may take a moment to release the lock. */
    for (int tries = 0; tries < TRIES_A_SECOND; tries++) {
        if (try_lock(folder->service_lock))
            return true;
        usleep(SECOND / TRIES_A_SECOND);
    }
    return FAIL(err, "another i3logger is using the data folder %s", folder->path);
}

/*
 * Returns the id from the settings, or else the one saved in the file `name`, or the host's name.
 */
static char *load_or_save_id(const struct data_folder *folder, const char *name, const char *given,
                             struct error *err)
{
    char *path = file_path(folder->path, name);
    char *old;
    bool ok = file_read_short_text(folder->path, name, &old, err);
    char *id = given || old ? mem_copy(given ? given : old) : settings_host_name();
    if (ok && !settings_is_domain(id))
        ok = FAIL(err, "%s does not hold a domain name with a dot", path);
    if (ok && (!old || (folder->mode == FOLDER_SERVE && strcmp(old, id) != 0))) {
        char *line = mem_format("%s\n", id);
        ok = file_replace(path, line, strlen(line), err);
        free(line);
    }
    free(old);
    free(path);
    if (ok)
        return id;
    free(id);
    return NULL;
}

bool data_folder_open(struct data_folder *folder, const struct settings *settings,
                      enum data_folder_mode mode, struct error *err)
{
    *folder = (struct data_folder){.mode = mode, .service_lock = -1, .cluster_lock = -1};
    folder->path = settings_data_dir(settings, err);
    if (!folder->path || mode == FOLDER_READ)
        return folder->path != NULL;
    return file_make_folder(folder->path, err) &&
           (mode != FOLDER_SERVE || lock_for_service(folder, err)) &&
           (folder->agency_id = load_or_save_id(folder, "agency-id", settings->agency_id, err)) &&
           (folder->element_id = load_or_save_id(folder, ELEMENT_ID, settings->element_id, err));
}

char *data_folder_node(const struct data_folder *folder)
{
    char *id;
    struct error unused;
    file_read_short_text(folder->path, ELEMENT_ID, &id, &unused);
    return id;
}

/* The connection string of a running service's private database, or NULL. */
static char *conninfo_of_service(const struct data_folder *folder)
{
    struct error unused;
    int lock;
    bool is_served = open_lock(folder, SERVICE_LOCK, &lock, &unused) && !try_lock(lock);
    if (lock >= 0)
        close(lock);
    char *conninfo = NULL;
    if (is_served)
        file_read_short_text(folder->path, "conninfo", &conninfo, &unused);
    if (conninfo && PQping(conninfo) == PQPING_OK)
        return conninfo;
    free(conninfo);
    return NULL;
}

static bool open_private_database(struct data_folder *folder, const struct settings *settings,
                                  struct error *err)
{
    if (!open_lock(folder, CLUSTER_LOCK, &folder->cluster_lock, err))
        return false;
    for (int tries = 0; !try_lock(folder->cluster_lock); tries++) {
        if (folder->mode != FOLDER_SERVE && (folder->conninfo = conninfo_of_service(folder)))
            return true;
        if (tries == TRIES_A_SECOND)
            log_info("waiting for another i3logger command that is using %s", folder->path);
        if (cluster_is_stop_pending())
            return FAIL(err, "told to stop before the database was free");
        usleep(SECOND / TRIES_A_SECOND);
    }
    /* A restart would end a command's work, and its open connections need none. */
    struct cluster_options options = {folder->path, settings->postgres_programs,
                                      folder->mode == FOLDER_SERVE};
    folder->cluster = cluster_start(options, err);
    if (folder->cluster)
        folder->conninfo = mem_copy(cluster_conninfo(folder->cluster));
    return folder->cluster != NULL;
}

/* libpq's own error message quotes the string, and with it any password. */
static bool check_conninfo(const char *conninfo, struct error *err)
{
    if (!strchr(conninfo, '=') && !strstr(conninfo, "://"))
        return true;
    PQconninfoOption *options = PQconninfoParse(conninfo, NULL);
    bool ok = options || FAIL(err,
                              "service.database is not a libpq connection string or URI; "
                              "psql will say what is wrong with it");
    PQconninfoFree(options);
    return ok;
}

static bool has_file(const struct data_folder *folder, const char *name)
{
    char *path = file_path(folder->path, name);
    bool answer = file_exists(path);
    free(path);
    return answer;
}

bool data_folder_check_log(const struct data_folder *folder, const struct settings *settings,
                           struct error *err)
{
    if (!has_file(folder, FOLDER_KEY))
        return FAIL(err, "there is no signing key in %s; give the log's --data-dir", folder->path);
    return settings->database || has_file(folder, CLUSTER) ||
           FAIL(err, "%s holds no database; give the service's --database or --config",
                folder->path);
}

static bool update_elsewhere_marker(const struct data_folder *folder, bool is_elsewhere,
                                    struct error *err)
{
    char *path = file_path(folder->path, ELSEWHERE);
    bool ok = !is_elsewhere || file_exists(path) || file_replace(path, "", 0, err);
    if (!is_elsewhere)
        unlink(path);
    free(path);
    return ok;
}

/* A new private database would look like a log that has lost everything, and cause a break. */
static bool check_database_location(const struct data_folder *folder,
                                    const struct settings *settings, struct error *err)
{
    if (!settings->database && has_file(folder, ELSEWHERE) && has_file(folder, FOLDER_KEY) &&
        !has_file(folder, CLUSTER))
        return FAIL(err,
                    "the log of %s is on another server; set service.database, or if that database "
                    "is lost, delete %s/" ELSEWHERE,
                    folder->path, folder->path);
    return update_elsewhere_marker(folder, settings->database, err);
}

bool data_folder_open_database(struct data_folder *folder, const struct settings *settings,
                               struct error *err)
{
    folder->conninfo = mem_copy(settings->database);
    if ((folder->conninfo && !check_conninfo(folder->conninfo, err)) ||
        (folder->mode == FOLDER_SERVE && !check_database_location(folder, settings, err)))
        return false;
    if (folder->conninfo)
        return true;
    /* A key with no database beside it belongs to a log on some other server. */
    if (folder->mode != FOLDER_SERVE && has_file(folder, FOLDER_KEY) &&
        !data_folder_check_log(folder, settings, err))
        return false;
    if (folder->mode == FOLDER_READ && !has_file(folder, CLUSTER))
        return FAIL(err, "%s holds no database; give --data-dir or --database", folder->path);
    return open_private_database(folder, settings, err);
}

void data_folder_close(struct data_folder *folder)
{
    cluster_stop(folder->cluster);
    if (folder->cluster_lock >= 0)
        close(folder->cluster_lock);
    if (folder->service_lock >= 0)
        close(folder->service_lock);
    free(folder->path);
    free(folder->agency_id);
    free(folder->element_id);
    free(folder->conninfo);
}
