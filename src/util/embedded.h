/* Files of the source tree that are built into the program. embed.sh writes the table. */
#ifndef UTIL_EMBEDDED_H
#define UTIL_EMBEDDED_H

#include <stddef.h>

struct embedded_file {
    const char *path; /* as in the source tree: "sql/001-ledger.sql" */
    const char *text; /* a NUL follows it */
    size_t len;
};

/* In the order of Makefile.am. The last one has a NULL path. */
extern const struct embedded_file embedded_files[];

/* The file whose path is `folder`, such as "schemas/", and then `name`; or NULL. */
const struct embedded_file *embedded_find(const char *folder, const char *name);

#endif
