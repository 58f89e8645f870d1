#include "store/postgres/pgprocess.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <grp.h>
#include <libgen.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "util/file.h"
#include "util/text.h"

#define DEBIAN_PROGRAMS "/usr/lib/postgresql/"

enum {
    LOG_BYTES = 1 << 20,
    TAIL_BYTES = 400,
    CHILD_FDS = PGPROCESS_FOLDER_FD + 1,
};

static bool has_server(const char *bin_dir)
{
    char *path = file_path(bin_dir, "postgres");
    bool found = access(path, X_OK) == 0;
    free(path);
    return found;
}

static bool has_postgis(long version)
{
    char *path = mem_format("/usr/share/postgresql/%ld/extension/postgis.control", version);
    bool found = access(path, F_OK) == 0;
    free(path);
    return found;
}

/* With no version asked for: the newest that has PostGIS, or else the newest. */
static char *find_packaged(const char *version)
{
    glob_t found = {0};
    const char *best = NULL;
    long best_rank = 0;
    if (glob(DEBIAN_PROGRAMS "*/bin", 0, NULL, &found) != 0)
        found.gl_pathc = 0;
    for (size_t i = 0; i < found.gl_pathc; i++) {
        long major = strtol(found.gl_pathv[i] + strlen(DEBIAN_PROGRAMS), NULL, 10);
        long rank = major + (has_postgis(major) ? 1000 : 0);
        if (rank > best_rank && has_server(found.gl_pathv[i]) &&
            (!version || major == strtol(version, NULL, 10))) {
            best = found.gl_pathv[i];
            best_rank = rank;
        }
    }
    char *bin_dir = mem_copy(best);
    globfree(&found);
    return bin_dir;
}

/* It may be of any version. */
static char *find_on_path(void)
{
    char *folders = mem_copy(getenv("PATH"));
    char *bin_dir = NULL;
    for (char *rest = folders; rest && !bin_dir;) {
        char *path = file_path(strsep(&rest, ":"), "postgres");
        char *real = realpath(path, NULL);
        const char *folder = real ? dirname(real) : NULL;
        if (folder && has_server(folder))
            bin_dir = mem_copy(folder);
        free(real);
        free(path);
    }
    free(folders);
    return bin_dir;
}

char *pgprocess_find(const char *version, struct error *err)
{
    char *bin_dir = find_packaged(version);
    /* An upgrade of the system can remove this package and keep the server's. */
    if (bin_dir && version && !has_postgis(strtol(version, NULL, 10))) {
        error_set(err,
                  "the data was made by PostgreSQL %s, which has no PostGIS; install the package "
                  "postgresql-%s-postgis-3",
                  version, version);
        free(bin_dir);
        return NULL;
    }
    if (!bin_dir)
        bin_dir = find_on_path();
    if (!bin_dir && version)
        error_set(err,
                  "the data was made by PostgreSQL %s, which is not installed; install the "
                  "packages postgresql-%s and postgresql-%s-postgis-3",
                  version, version, version);
    else if (!bin_dir)
        error_set(err, "PostgreSQL is not in " DEBIAN_PROGRAMS
                       " or on PATH; install the packages "
                       "postgresql and postgresql-postgis, or name a server with --database");
    return bin_dir;
}

/* This and the next two run between fork and exec, so they neither allocate nor lock. */
static _Noreturn void child_fail(const char *step)
{
    const char *parts[] = {step, ": ", strerrordesc_np(errno), "\n"};
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        if (write(STDERR_FILENO, parts[i], strlen(parts[i])) < 0)
            break;
    _exit(127);
}

static void child_keep_only(const int fds[CHILD_FDS])
{
    int moved[CHILD_FDS];
    for (int i = 0; i < CHILD_FDS; i++)
        moved[i] = fcntl(fds[i], F_DUPFD, CHILD_FDS);
    for (int i = 0; i < CHILD_FDS; i++)
        if (dup2(moved[i], i) < 0)
            child_fail("cannot pass on a descriptor");
    closefrom(CHILD_FDS);
}

static _Noreturn void child_exec(const struct pgprocess *process, char *const *argv, pid_t parent)
{
    static char *const environment[] = {"PATH=/usr/bin:/bin", "LC_ALL=C", "TZ=UTC", NULL};
    if (setsid() < 0 || chdir("/") != 0)
        child_fail("cannot start a session");
    if (geteuid() == 0 &&
        (setgroups(0, NULL) != 0 || setgid(process->gid) != 0 || setuid(process->uid) != 0))
        child_fail("cannot change from root to PostgreSQL's account");
    /* Changing the account clears the parent-death signal, so it is set afterwards. */
    if (prctl(PR_SET_PDEATHSIG, SIGINT) != 0 || getppid() != parent)
        child_fail("cannot tie PostgreSQL to i3logger");
    umask(077);
    for (int number = 1; number < NSIG; number++)
        signal(number, SIG_DFL);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    execve(argv[0], argv, environment);
    child_fail(argv[0]);
}

static pid_t spawn(const struct pgprocess *process, const char *const *argv,
                   const int fds[CHILD_FDS])
{
    char **args = NULL;
    size_t count = 0;
    *MEM_PUSH(args, count) = file_path(process->bin_dir, argv[0]);
    do
        *MEM_PUSH(args, count) = (char *)*++argv;
    while (*argv);
    pid_t parent = getpid();
    pid_t pid = fork();
    if (pid == 0) {
        child_keep_only(fds);
        child_exec(process, args, parent);
    }
    free(args[0]);
    free(args);
    return pid;
}

bool pgprocess_start(struct pgprocess *process, const char *const *argv, int folder,
                     const char *input, struct error *err)
{
    int in[2] = {-1, -1};
    int out[2] = {-1, -1};
    pid_t pid = -1;
    if (pipe2(in, O_CLOEXEC) == 0 && pipe2(out, O_CLOEXEC) == 0 &&
        write(in[1], input, strlen(input)) >= 0)
        pid = spawn(process, argv, (int[]){in[0], out[1], out[1], folder});
    if (pid < 0)
        error_set(err, "cannot run %s: %s", argv[0], strerror(errno));
    int unused[] = {in[0], in[1], out[1], pid < 0 ? out[0] : -1};
    for (size_t i = 0; i < COUNT_OF(unused); i++)
        if (unused[i] >= 0)
            close(unused[i]);
    if (pid < 0)
        return false;
    process->name = argv[0];
    process->pid = pid;
    process->output = out[0];
    buf_free(&process->tail);
    return true;
}

/* A log that cannot be written must not hold up the server, so failure is silent. */
static void append_to_log(const char *path, const char *bytes, size_t len)
{
    struct stat status;
    if (stat(path, &status) == 0 && (size_t)status.st_size + len > LOG_BYTES) {
        char *older = mem_format("%s.1", path);
        bool moved = rename(path, older) == 0;
        free(older);
        if (!moved)
            return;
    }
    int fd = file_open_or_create(path, O_WRONLY);
    if (fd < 0)
        return;
    bool wrote = file_write_at(fd, bytes, len, lseek(fd, 0, SEEK_END));
    (void)wrote;
    close(fd);
}

static void keep_tail(struct buf *tail, const char *bytes, size_t len)
{
    buf_add(tail, bytes, len);
    if (tail->len <= TAIL_BYTES)
        return;
    size_t cut = tail->len - TAIL_BYTES;
    const char *line_end = memchr(tail->data + cut, '\n', TAIL_BYTES - 1);
    buf_drop_front(tail, line_end ? (size_t)(line_end + 1 - tail->data) : cut);
}

static void read_output(struct pgprocess *process, int milliseconds)
{
    struct pollfd output = {.fd = process->output, .events = POLLIN};
    if (poll(&output, 1, milliseconds) <= 0)
        return;
    char chunk[65536]; /* all that a pipe holds */
    ssize_t got = read(process->output, chunk, sizeof chunk);
    if (got <= 0) {
        poll(NULL, 0, 1); /* the pipe closes a moment before the program can be reaped */
        return;
    }
    if (process->log_path)
        append_to_log(process->log_path, chunk, (size_t)got);
    keep_tail(&process->tail, chunk, (size_t)got);
}

bool pgprocess_watch(struct pgprocess *process, int milliseconds)
{
    if (!process->pid)
        return false;
    read_output(process, milliseconds);
    if (waitpid(process->pid, &process->status, WNOHANG) == 0)
        return true;
    read_output(process, 0);
    close(process->output);
    process->pid = 0;
    return false;
}

void pgprocess_explain(const struct pgprocess *process, struct error *err)
{
    if (WIFSIGNALED(process->status)) {
        error_set(err, "%s was ended by signal %d", process->name, WTERMSIG(process->status));
        return;
    }
    char *output = mem_copy(buf_text(&process->tail));
    for (char *at = output; (at = strchr(at, '\n'));)
        *at = ' ';
    error_set(err, "%s ended with status %d: %s", process->name, WEXITSTATUS(process->status),
              text_trim(output));
    if (process->log_path)
        error_set(err, "%s (see %s)", err->text, process->log_path);
    free(output);
}

bool pgprocess_run(struct pgprocess *process, const char *const *argv, int folder,
                   const char *input, struct error *err)
{
    if (!pgprocess_start(process, argv, folder, input, err))
        return false;
    while (pgprocess_watch(process, 100))
        continue;
    if (process->status != 0)
        pgprocess_explain(process, err);
    return process->status == 0;
}

bool pgprocess_major_version(const struct pgprocess *process, long *version, struct error *err)
{
    static const char *const argv[] = {"postgres", "--version", NULL};
    static const char before_number[] = "(PostgreSQL) ";
    int root = open("/", O_PATH | O_CLOEXEC);
    if (root < 0)
        return FAIL(err, "cannot open /: %s", strerror(errno));
    struct pgprocess asked = {
        .bin_dir = mem_copy(process->bin_dir), .uid = process->uid, .gid = process->gid};
    bool ok = pgprocess_run(&asked, argv, root, "", err);
    const char *found = strstr(buf_text(&asked.tail), before_number);
    *version = found ? strtol(found + strlen(before_number), NULL, 10) : 0;
    pgprocess_free(&asked);
    close(root);
    return ok && (*version || FAIL(err, "%s/postgres is not PostgreSQL", process->bin_dir));
}

void pgprocess_free(struct pgprocess *process)
{
    free(process->bin_dir);
    free(process->log_path);
    buf_free(&process->tail);
}
