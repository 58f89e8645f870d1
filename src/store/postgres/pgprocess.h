/* Runs PostgreSQL's programs as children of this process, and keeps what they print. */
#ifndef STORE_POSTGRES_PGPROCESS_H
#define STORE_POSTGRES_PGPROCESS_H

#include <sys/types.h>

#include "util/buf.h"
#include "util/error.h"

/*
 * How a child reaches its data: through a descriptor that it inherits. So its account needs no way
 * through the folders above, and the name is short and plain whatever those are called.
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
    int status;      /* of the last program, as waitpid gives it */
    struct buf tail; /* the end of its output */
};

/* The folder of the programs of a major version, or of the best one for NULL. The caller frees. */
char *pgprocess_find(const char *version, struct error *err);

/*
 * Starts argv[0] in a session of its own, with `folder` as PGPROCESS_FOLDER and the short text
 * `input` to read. It gets SIGINT when the calling thread ends.
 */
MUST_CHECK bool pgprocess_start(struct pgprocess *process, const char *const *argv, int folder,
                                const char *input, struct error *err);

/* Logs its output for at most this long. False once it has ended. */
bool pgprocess_watch(struct pgprocess *process, int milliseconds);

/* Says how the last program ended, and quotes its last lines. */
void pgprocess_explain(const struct pgprocess *process, struct error *err);

/* Starts a program and waits for it to succeed. */
MUST_CHECK bool pgprocess_run(struct pgprocess *process, const char *const *argv, int folder,
                              const char *input, struct error *err);

void pgprocess_free(struct pgprocess *process);

#endif
