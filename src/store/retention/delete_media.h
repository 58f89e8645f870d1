/* The recorded files that have expired, and that this node still has. For src/store alone. */
#ifndef STORE_RETENTION_DELETE_MEDIA_H
#define STORE_RETENTION_DELETE_MEDIA_H

#include "event/id_set.h"
#include "util/error.h"

/* Zero it, and set the data folder. */
struct media_deletions {
    const char *data_dir;
    char **paths;
    size_t count;
};

/* Call it only with the names in an expiry that has been proved. */
void delete_media_add(struct media_deletions *purge, const struct id_set *names);

/* A file that cannot be removed stays on the list, and holds back no other. */
MUST_CHECK bool delete_media_run(struct media_deletions *purge, struct error *err);
void delete_media_free(struct media_deletions *purge);

#endif
