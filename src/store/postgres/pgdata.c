#include "store/postgres/pgdata.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <poll.h>
#include <pwd.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/file.h"
#include "util/log.h"
#include "util/timestamp.h"

/* The text of a small file, for the caller to free; "" if it cannot be read. */
static char *read_small(const char *folder, const char *name)
{
    char *text;
    struct error unused;
    file_read_short_text(folder, name, &text, &unused);
    return text ? text : mem_copy("");
}

static bool is_live_postgres(long pid)
{
    char folder[32];
    snprintf(folder, sizeof folder, "/proc/%ld", pid);
    char *status = read_small(folder, "stat");
    bool live = (strstr(status, " (postgres) ") || strstr(status, " (postmaster) ")) &&
                !strstr(status, ") Z ");
    free(status);
    return live;
}

/* Whether a link in /proc/PID leads to `folder`. Returns `if_unknown` if it cannot be read. */
static bool leads_to(long pid, const char *link, int folder, bool if_unknown)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%ld/%s", pid, link);
    struct stat theirs;
    struct stat ours;
    if (stat(path, &theirs) != 0 || fstat(folder, &ours) != 0)
        return if_unknown;
    return theirs.st_dev == ours.st_dev && theirs.st_ino == ours.st_ino;
}

static void signal_lock_holders(int folder, int signal_number)
{
    char link[16];
    snprintf(link, sizeof link, "fd/%d", PGPROCESS_FOLDER_FD);
    DIR *all = opendir("/proc");
    if (!all)
        return;
    for (const struct dirent *entry; (entry = readdir(all));) {
        long pid = strtol(entry->d_name, NULL, 10);
        if (pid > 0 && is_live_postgres(pid) && leads_to(pid, link, folder, false))
            kill((pid_t)pid, signal_number);
    }
    closedir(all);
}

/*
 * A backend in a long query does not notice that its server is gone. Ending it loses nothing: what
 * was committed is in the write-ahead log.
 */
static bool lock_folder(int folder, const char *path, struct error *err)
{
    static const struct {
        int seconds;
        int then_signal;
    } steps[] = {{2, SIGQUIT}, {5, SIGKILL}, {60, 0}};
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        int64_t deadline = timestamp_monotonic() + steps[i].seconds * SECOND;
        do {
            if (flock(folder, LOCK_EX | LOCK_NB) == 0)
                return true;
            if (errno != EWOULDBLOCK)
                return FAIL(err, "cannot lock %s: %s", path, strerror(errno));
            poll(NULL, 0, 10);
        } while (timestamp_monotonic() < deadline);
        if (steps[i].then_signal)
            signal_lock_holders(folder, steps[i].then_signal);
    }
    return FAIL(err, "processes of an earlier PostgreSQL still use %s; end them", path);
}

/*
 * PostgreSQL assumes that any process with the id in its lock files is a running server, even a
 * zombie, a process that got the id after a reboot, or the server that this folder was copied from.
 * The files are kept only if the process may be a server started here by hand.
 */
static void remove_stale_locks(int folder, const char *path)
{
    char *text = read_small(path, "postmaster.pid");
    long pid = labs(strtol(text, NULL, 10)); /* negative in single-user mode */
    free(text);
    if (is_live_postgres(pid) && leads_to(pid, "cwd", folder, true))
        return;
    unlinkat(folder, "postmaster.pid", 0);
    unlinkat(folder, PGDATA_SOCKET ".lock", 0);
}

int pgdata_lock(const char *path, struct error *err)
{
    int folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0) {
        error_set(err, "cannot open %s: %s", path, strerror(errno));
        return -1;
    }
    if (!lock_folder(folder, path, err)) {
        close(folder);
        return -1;
    }
    remove_stale_locks(folder, path);
    return folder;
}

bool pgdata_is_ready(const char *path, pid_t pid)
{
    char *text = read_small(path, "postmaster.pid");
    bool ready =
        strtol(text, NULL, 10) == pid && (strstr(text, "\nready") || strstr(text, "\nstandby"));
    free(text);
    return ready;
}

/* PostgreSQL refuses to run as root. */
static bool choose_account(struct pgprocess *process, struct error *err)
{
    process->uid = geteuid();
    process->gid = getegid();
    if (process->uid != 0)
        return true;
    struct passwd entry;
    struct passwd *found = NULL;
    char strings[4096];
    if (getpwnam_r("postgres", &entry, strings, sizeof strings, &found) != 0 || !found)
        return FAIL(err,
                    "PostgreSQL cannot run as root, and there is no account named postgres; "
                    "install the package postgresql, or run as an ordinary user");
    process->uid = found->pw_uid;
    process->gid = found->pw_gid;
    return true;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *where)
{
    (void)status, (void)kind, (void)where;
    return remove(path);
}

/* Removes what an interrupted first start left behind. */
static bool remove_partial(const char *temp_path, struct error *err)
{
    if (!file_exists(temp_path))
        return true;
    int folder = pgdata_lock(temp_path, err);
    if (folder < 0)
        return false;
    close(folder);
    return nftw(temp_path, remove_entry, 16, FTW_DEPTH | FTW_PHYS | FTW_MOUNT) == 0 ||
           FAIL(err, "cannot remove %s: %s", temp_path, strerror(errno));
}

/*
 * Commits stall while a new WAL file is filled, and while the disk writes many pages at once. So
 * WAL files are kept for reuse, and pages are flushed a few at a time. An administrator may change
 * these settings.
 */
static const char first_statements[] = "CREATE DATABASE " PGDATA_DATABASE
                                       "\n"
                                       "ALTER SYSTEM SET max_wal_size = '4GB'\n"
                                       "ALTER SYSTEM SET min_wal_size = '4GB'\n"
                                       "ALTER SYSTEM SET backend_flush_after = '256kB'\n";

/* Whoever reaches the socket is trusted: the modes of the folder and the socket keep others out. */
static bool run_initdb(const char *temp_path, struct pgprocess *process, struct error *err)
{
    static const char *const init[] = {"initdb",
                                       "--pgdata",
                                       PGPROCESS_FOLDER,
                                       "--username",
                                       PGDATA_ROLE,
                                       "--encoding=UTF8",
                                       "--locale=C",
                                       "--data-checksums",
                                       "--auth-local=trust",
                                       "--auth-host=reject",
                                       "--no-sync",
                                       "--no-instructions",
                                       NULL};
    static const char *const create[] = {"postgres",       "--single",           "-F",       "-D",
                                         PGPROCESS_FOLDER, "--exit_on_error=on", "postgres", NULL};
    static const char *const flush[] = {"initdb", "--sync-only", PGPROCESS_FOLDER, NULL};

    int folder = pgdata_lock(temp_path, err);
    if (folder < 0)
        return false;
    bool ok = geteuid() != 0 || fchown(folder, process->uid, process->gid) == 0 ||
              FAIL(err, "cannot give %s to the account postgres: %s", temp_path, strerror(errno));
    ok = ok && pgprocess_run(process, init, folder, "", err) &&
         pgprocess_run(process, create, folder, first_statements, err) &&
         pgprocess_run(process, flush, folder, "", err);
    close(folder);
    return ok;
}

/* The cluster is renamed into place only when it is complete and on disk. */
static bool create_cluster(const char *path, struct pgprocess *process, struct error *err)
{
    if (!process->bin_dir)
        process->bin_dir = pgprocess_find(NULL, err);
    if (!process->bin_dir || !choose_account(process, err))
        return false;
    log_info("making a private PostgreSQL in %s", path);
    char *temp_path = mem_format("%s.new", path);
    bool ok = remove_partial(temp_path, err) && file_make_folder(temp_path, err) &&
              run_initdb(temp_path, process, err);
    if (ok && rename(temp_path, path) != 0)
        ok = FAIL(err, "cannot rename %s: %s", temp_path, strerror(errno));
    free(temp_path);
    return ok && file_sync_parent(path, err);
}

/* Changes the owner of a folder and its contents. The folder is last, so this can be resumed. */
static bool chown_recursive(int folder, const struct pgprocess *process)
{
    DIR *entries = folder < 0 ? NULL : fdopendir(folder);
    if (!entries)
        return false;
    bool ok = true;
    for (const struct dirent *entry; ok && (entry = readdir(entries));) {
        const char *name = entry->d_name;
        if (strcmp(name, ".") == 0 || strcmp(name, "..") == 0)
            continue;
        int inner = openat(folder, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
        ok = inner >= 0
                 ? chown_recursive(inner, process)
                 : fchownat(folder, name, process->uid, process->gid, AT_SYMLINK_NOFOLLOW) == 0;
    }
    ok = ok && fchown(folder, process->uid, process->gid) == 0;
    closedir(entries);
    return ok;
}

/* The server runs as the folder's owner. A copy owned by root is handed to the account postgres. */
static bool adopt_owner(const char *path, struct pgprocess *process, struct error *err)
{
    struct stat status;
    if (stat(path, &status) != 0)
        return FAIL(err, "cannot open %s: %s", path, strerror(errno));
    process->uid = status.st_uid;
    process->gid = status.st_gid;
    if (geteuid() != 0)
        return status.st_uid == geteuid() ||
               FAIL(err, "%s belongs to another user; run as that user or as root", path);
    if (status.st_uid != 0)
        return true;
    return choose_account(process, err) &&
           (chown_recursive(open(path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC), process) ||
            FAIL(err, "cannot give %s to the account postgres: %s", path, strerror(errno)));
}

bool pgdata_check_version(const char *path, const struct pgprocess *process, struct error *err)
{
    long found;
    if (!pgprocess_major_version(process, &found, err))
        return false;
    char *text = read_small(path, "PG_VERSION");
    long wanted = strtol(text, NULL, 10);
    free(text);
    return found == wanted ||
           FAIL(err,
                "the data was made by PostgreSQL %ld, and %s has version %ld; install the packages "
                "postgresql-%ld and postgresql-%ld-postgis-3, or name that version's programs in "
                "service.postgres_programs",
                wanted, process->bin_dir, found, wanted, wanted);
}

bool pgdata_prepare(const char *path, struct pgprocess *process, struct error *err)
{
    if (!file_exists(path))
        return create_cluster(path, process, err);
    if (access(path, R_OK | X_OK) != 0)
        return FAIL(err, "cannot open %s: %s; run as the user who made it", path, strerror(errno));
    char *version = read_small(path, "PG_VERSION");
    bool ok = *version || FAIL(err, "%s is not a PostgreSQL cluster: it has no PG_VERSION", path);
    if (ok && !process->bin_dir)
        process->bin_dir = pgprocess_find(version, err);
    free(version);
    return ok && process->bin_dir && adopt_owner(path, process, err) &&
           pgdata_check_version(path, process, err);
}
