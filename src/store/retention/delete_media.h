/* The recorded files that have expired, and that this node still has. For src/store alone. */
#ifndef STORE_RETENTION_DELETE_MEDIA_H
#define STORE_RETENTION_DELETE_MEDIA_H

#include "event/id_set.h"
#include "util/error.h"

/* Zero it, and set the data folder. */
struct purge {
    const char *data_dir;
    char **paths;
    size_t count;
};

/* Call it only with the names in an expiry that has been proved. */
void purge_note(struct purge *purge, const struct keyset *names);

/* A file that cannot be removed stays on the list, and holds back no other. */
MUST_CHECK bool purge_run(struct purge *purge, struct error *err);
void purge_free(struct purge *purge);

#endif
