#include "media/audio_index_cache.h"

#include <pthread.h>

enum {
    ENTRIES = 64,
    BYTES_MAX = 32 << 20, /* of all indexes but the newest */
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static uint64_t uses;
static struct cached_index {
    struct audio_file_state file;
    struct buf index;
    uint64_t last_use; /* 0 if the entry is free */
} entries[ENTRIES];

static bool is_same_file(const struct audio_file_state *a, const struct audio_file_state *b)
{
    return a->status.st_dev == b->status.st_dev && a->status.st_ino == b->status.st_ino &&
           a->start == b->start;
}

enum audio_index_match audio_index_cache_match(const struct audio_file_state *indexed,
                                               const struct audio_file_state *now)
{
    const struct stat *old = &indexed->status, *new = &now->status;
    if (!is_same_file(indexed, now))
        return INDEX_NONE;
    if (old->st_size == new->st_size && old->st_ctim.tv_sec == new->st_ctim.tv_sec &&
        old->st_ctim.tv_nsec == new->st_ctim.tv_nsec)
        return INDEX_CURRENT;
    return indexed->is_growing && old->st_size <= new->st_size ? INDEX_EARLIER : INDEX_NONE;
}

static struct cached_index *find_entry(const struct audio_file_state *file)
{
    for (size_t i = 0; i < ENTRIES; i++)
        if (entries[i].last_use && is_same_file(&entries[i].file, file))
            return &entries[i];
    return NULL;
}

enum audio_index_match audio_index_cache_find(const struct audio_file_state *file,
                                              struct buf *index)
{
    pthread_mutex_lock(&lock);
    struct cached_index *entry = find_entry(file);
    enum audio_index_match match = entry ? audio_index_cache_match(&entry->file, file) : INDEX_NONE;
    if (match != INDEX_NONE) {
        entry->last_use = ++uses;
        buf_truncate(index, 0);
        buf_add(index, entry->index.data, entry->index.len);
    }
    pthread_mutex_unlock(&lock);
    return match;
}

static void drop(struct cached_index *entry)
{
    buf_free(&entry->index);
    entry->last_use = 0;
}

/* Drops the entries least recently used until there is room, and returns a free one. */
static struct cached_index *make_room(void)
{
    for (;;) {
        struct cached_index *unused = NULL, *oldest = NULL;
        size_t bytes = 0;
        for (struct cached_index *entry = entries; entry < entries + ENTRIES; entry++) {
            bytes += entry->index.len;
            if (!entry->last_use)
                unused = entry;
            else if (!oldest || entry->last_use < oldest->last_use)
                oldest = entry;
        }
        if (!oldest || (unused && bytes <= BYTES_MAX))
            return unused;
        drop(oldest);
    }
}

void audio_index_cache_add(const struct audio_file_state *file, const struct buf *index)
{
    if (file->status.st_nlink == 0)
        return; /* a temporary file, which nobody will open again */
    pthread_mutex_lock(&lock);
    struct cached_index *entry = find_entry(file);
    if (entry)
        drop(entry);
    entry = make_room();
    entry->file = *file;
    entry->last_use = ++uses;
    buf_add(&entry->index, index->data, index->len);
    pthread_mutex_unlock(&lock);
}
