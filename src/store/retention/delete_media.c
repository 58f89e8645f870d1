#include "store/retention/delete_media.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "event/recording_info.h"

void purge_note(struct purge *purge, const struct keyset *names)
{
    for (size_t i = 0; i < names->count; i++) {
        struct media_name name = recording_name_of_key(names->keys[i]);
        for (int kind = MEDIA_AUDIO; kind <= MEDIA_TEXT; kind++) {
            char *path = media_path(purge->data_dir, &name, kind);
            if (access(path, F_OK) == 0 || errno != ENOENT)
                *MEM_PUSH(purge->paths, purge->count) = path;
            else
                free(path);
        }
    }
}

/* Nothing is synced: a file that a crash brings back is noted again at the next start. */
bool purge_run(struct purge *purge, struct error *err)
{
    struct purge left = {.data_dir = purge->data_dir};
    for (size_t i = 0; i < purge->count; i++) {
        const char *path = purge->paths[i];
        if (unlink(path) == 0 || errno == ENOENT)
            continue;
        error_set(err, "cannot remove the expired recording %s: %s", path, strerror(errno));
        *MEM_PUSH(left.paths, left.count) = mem_copy(path);
    }
    purge_free(purge);
    *purge = left;
    return left.count == 0;
}

void purge_free(struct purge *purge)
{
    for (size_t i = 0; i < purge->count; i++)
        free(purge->paths[i]);
    free(purge->paths);
}
