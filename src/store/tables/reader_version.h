/* The version of the reader: of all the code and libraries that shape the derived rows. */
#ifndef STORE_TABLES_READER_VERSION_H
#define STORE_TABLES_READER_VERSION_H

#include "util/mem.h"

/* Raise this whenever any record would give other rows than before. */
enum {
    READER_VERSION = 3
};

/* That number, and then the version of each library, as the table reader_range has them. */
NEVER_NULL const char *reader_version(void);

#endif
