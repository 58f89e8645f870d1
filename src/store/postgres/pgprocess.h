/* Runs PostgreSQL's programs as children of this process, and keeps what they print. */
#ifndef STORE_POSTGRES_PGPROCESS_H
#define STORE_POSTGRES_PGPROCESS_H

#include <sys/types.h>

#include "util/buf.h"
#include "util/error.h"

/*
 * A child reaches its data through an inherited descriptor. So its account needs no permission on
 * the parent folders, and the path is short and plain whatever those are called.
 */
#define PGPROCESS_FOLDER "/proc/self/fd/3"
enum {
    PGPROCESS_FOLDER_FD = 3
};

/* Runs one program at a time. The owner fills in the first four members and zeroes the rest. */
struct pgprocess {
    char *bin_dir;
    char *log_path; /* gets the output, unless NULL; at 1 MiB it is renamed to end in ".1" */
    uid_t uid;      /* the account to run as, when this process is root's */
    gid_t gid;
    const char *name;
    pid_t pid; /* 0 when nothing runs */
    int output;
    int status;      /* of the last program, from waitpid */
    struct buf tail; /* the end of its output */
};

/*
 * Returns the folder of a major version's programs, or of the best version if `version` is NULL.
 * The caller frees it.
 */
char *pgprocess_find(const char *version, struct error *err);

/*
 * Starts argv[0] in a session of its own, with `folder` as PGPROCESS_FOLDER and the short text
 * `input` as its standard input. It gets SIGINT when the calling thread ends.
 */
MUST_CHECK bool pgprocess_start(struct pgprocess *process, const char *const *argv, int folder,
                                const char *input, struct error *err);

/* Logs its output for at most this long. Returns false once it has ended. */
bool pgprocess_watch(struct pgprocess *process, int milliseconds);

/* Sets `err` to how the last program ended, with its last lines of output. */
void pgprocess_explain(const struct pgprocess *process, struct error *err);

/* Starts a program and waits for it to succeed. */
MUST_CHECK bool pgprocess_run(struct pgprocess *process, const char *const *argv, int folder,
                              const char *input, struct error *err);

/* Runs the server program to ask for its version. `process` may be running another meanwhile. */
MUST_CHECK bool pgprocess_major_version(const struct pgprocess *process, long *version,
                                        struct error *err);

void pgprocess_free(struct pgprocess *process);

#endif
