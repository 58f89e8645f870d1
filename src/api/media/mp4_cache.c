#include "api/media/mp4_cache.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "evidence/tempfile.h"
#include "util/thread.h"
#include "util/timestamp.h"

#define IDLE_MAX (60 * SECOND)

enum {
    FILES_MAX = 16
};

/* The start of a growing recording does not change. Any change to another makes a new key. */
struct mp4_key {
    int64_t device, inode, bytes, changed;
};

struct cached_mp4 {
    struct mp4_key key;
    int fd;
    int64_t used; /* or 0 for an empty place */
};

struct mp4_cache {
    const char *data_dir;
    struct periodic_task sweeper;
    pthread_mutex_t lock;
    struct cached_mp4 files[FILES_MAX];
};

static struct mp4_key key_of(const struct video_export *video)
{
    struct stat status = {0};
    bool is_growing = media_is_growing(video->fd);
    fstat(video->fd, &status);
    return (struct mp4_key){(int64_t)status.st_dev, (int64_t)status.st_ino, video->bytes,
                            is_growing
                                ? media_start(video->fd)
                                : status.st_ctim.tv_sec * SECOND + status.st_ctim.tv_nsec / 1000};
}

static void drop(struct cached_mp4 *file)
{
    if (file->used)
        close(file->fd);
    file->used = 0;
}

static void drop_older(struct mp4_cache *cache, int64_t time)
{
    pthread_mutex_lock(&cache->lock);
    for (size_t i = 0; i < FILES_MAX; i++)
        if (cache->files[i].used < time)
            drop(&cache->files[i]);
    pthread_mutex_unlock(&cache->lock);
}

static void *sweep(void *arg)
{
    struct mp4_cache *cache = arg;
    while (periodic_task_sleep(&cache->sweeper, IDLE_MAX / 6))
        drop_older(cache, timestamp_monotonic() - IDLE_MAX);
    return NULL;
}

struct mp4_cache *mp4_cache_start(const char *data_dir)
{
    struct mp4_cache *cache = mem_alloc(sizeof *cache);
    cache->data_dir = data_dir;
    pthread_mutex_init(&cache->lock, NULL);
    periodic_task_start(&cache->sweeper, "mp4-cache", sweep, cache);
    return cache;
}

void mp4_cache_stop(struct mp4_cache *cache)
{
    if (!cache)
        return;
    periodic_task_stop(&cache->sweeper);
    drop_older(cache, INT64_MAX);
    pthread_mutex_destroy(&cache->lock);
    free(cache);
}

int mp4_cache_find(struct mp4_cache *cache, const struct video_export *video)
{
    struct mp4_key key = key_of(video);
    int fd = -1;
    pthread_mutex_lock(&cache->lock);
    for (size_t i = 0; fd < 0 && i < FILES_MAX; i++) {
        struct cached_mp4 *file = &cache->files[i];
        if (file->used && memcmp(&file->key, &key, sizeof key) == 0) {
            file->used = timestamp_monotonic();
            fd = fcntl(file->fd, F_DUPFD_CLOEXEC, 0);
        }
    }
    pthread_mutex_unlock(&cache->lock);
    return fd;
}

/* It replaces the MP4 of a shorter part of the same recording, or else the one used longest ago. */
static void keep(struct mp4_cache *cache, struct mp4_key key, int fd)
{
    pthread_mutex_lock(&cache->lock);
    struct cached_mp4 *place = cache->files;
    for (struct cached_mp4 *file = place; file < cache->files + FILES_MAX; file++) {
        if (file->key.device == key.device && file->key.inode == key.inode &&
            file->key.bytes <= key.bytes)
            drop(file);
        if (file->used < place->used)
            place = file;
    }
    drop(place);
    *place = (struct cached_mp4){key, fd, timestamp_monotonic()};
    pthread_mutex_unlock(&cache->lock);
}

int mp4_cache_make(struct mp4_cache *cache, const struct video_export *video, struct error *err)
{
    struct mp4_key key = key_of(video);
    struct tempfile mp4;
    tempfile_open(&mp4, cache->data_dir);
    tempfile_expect(&mp4, (uint64_t)video->bytes);
    int fd = -1;
    if (tempfile_is_ok(&mp4, err) && video_export_mp4(video, mp4.fd, err) >= 0 &&
        ((fd = fcntl(mp4.fd, F_DUPFD_CLOEXEC, 0)) >= 0 ||
         FAIL(err, "cannot keep the MP4: %s", strerror(errno)))) {
        keep(cache, key, mp4.fd);
        mp4.fd = -1;
    }
    tempfile_close(&mp4);
    return fd;
}
