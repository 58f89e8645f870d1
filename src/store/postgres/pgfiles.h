/*
 * Notices when a package upgrade replaces PostgreSQL's files. A running server loads its libraries
 * anew for each connection, and those of another minor version may not fit it.
 */
#ifndef STORE_POSTGRES_PGFILES_H
#define STORE_POSTGRES_PGFILES_H

#include <stdbool.h>
#include <stdint.h>

#include "util/strlist.h"

/* A zeroed struct watches nothing. */
struct pgfiles {
    struct strlist files;   /* the server, and the libraries that the log uses */
    struct strlist folders; /* that hold them */
    char *in_use;           /* the state of the files when they were noted */
    char *last_seen;        /* that of the files and folders, once the files differ */
    int64_t last_change;
};

/* Takes the files of this installation, as they are now, for those in use. */
void pgfiles_note(struct pgfiles *pgfiles, const char *bin_dir);

/* Whether any has been replaced or removed, and the upgrade has ended. Call it often. */
bool pgfiles_are_replaced(struct pgfiles *pgfiles);

/* Whether all that were noted still exist. */
bool pgfiles_exist(const struct pgfiles *pgfiles);

void pgfiles_free(struct pgfiles *pgfiles);

#endif
