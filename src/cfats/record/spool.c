#include "cfats/record/spool.h"

#include <errno.h>
#include <fcntl.h>
#include <jansson.h>
#include <string.h>
#include <unistd.h>

#include "util/encoding.h"
#include "util/file.h"
#include "util/hash.h"
#include "util/json_parse.h"

#define HEADER "i3logger cfats spool 1\n"
#define FILE_MAX_BYTES ((size_t)2 << 30)

enum {
    CHECKSUM_DIGITS = 2 * HASH_BYTES
};

struct cfats_spool {
    char *path;
    char *rejected_path;
    int fd; /* -1 when the file's content is unreliable and must be rewritten */
    off_t size;
    struct buf unsynced;
    struct cfats_spooled *first, *last;
    size_t bytes;
    size_t stale_bytes;
    json_t *markers; /* by call id */
};

static void add_checksum(struct buf *out, const char *text, size_t len)
{
    struct hash hash = hash_sha256(text, len);
    encoding_hex(out, hash.bytes, sizeof hash.bytes);
}

/* Takes ownership of `entry`. */
static void add_line(struct buf *out, json_t *entry)
{
    char *text = mem_check(json_dumps(entry, JSON_COMPACT));
    add_checksum(out, text, strlen(text));
    buf_putc(out, ' ');
    buf_puts(out, text);
    buf_putc(out, '\n');
    free(text);
    json_decref(entry);
}

static json_t *entry_of(const struct group *group)
{
    json_t *records = mem_check(json_array());
    for (size_t i = 0; i < group->count; i++) {
        const struct record *record = &group->entries[i].record;
        json_array_append_new(records,
                              mem_check(json_pack("{ss ss ss%}", "logId", record->log_id, "context",
                                                  record->sealed_context, "bytes",
                                                  record->bytes.data, record->bytes.len)));
    }
    return mem_check(json_pack("{so}", "records", records));
}

static const char *member(const json_t *object, const char *name)
{
    return json_string_value(json_object_get(object, name));
}

/* Applies an entry to the in-memory state. Takes ownership of the group that holds its records. */
static void apply(struct cfats_spool *spool, const json_t *entry, struct group *group)
{
    json_t *opened = json_object_get(entry, "open");
    if (member(opened, "callId"))
        json_object_set(spool->markers, member(opened, "callId"), opened);
    if (member(entry, "closed"))
        json_object_del(spool->markers, member(entry, "closed"));
    if (group->count == 0)
        return;
    struct cfats_spooled *item = mem_alloc(sizeof *item);
    *item = (struct cfats_spooled){.previous = spool->last, .group = *group};
    *group = (struct group){0};
    for (size_t i = 0; i < item->group.count; i++) {
        event_free(&item->group.entries[i].event);
        item->bytes += item->group.entries[i].record.bytes.len;
    }
    *(spool->last ? &spool->last->next : &spool->first) = item;
    spool->last = item;
    spool->bytes += item->bytes;
}

void cfats_spool_add(struct cfats_spool *spool, struct group *group,
                     const struct cfats_marker *opened, const char *closed)
{
    json_t *entry = entry_of(group);
    if (opened)
        json_object_set_new(entry, "open",
                            json_pack("{ss ss ss}", "callId", opened->call_id, "listener",
                                      opened->listener, "peer", opened->peer));
    if (closed)
        json_object_set_new(entry, "closed", json_string(closed));
    apply(spool, entry, group);
    add_line(&spool->unsynced, entry);
}

static void close_file(struct cfats_spool *spool)
{
    if (spool->fd >= 0)
        close(spool->fd);
    spool->fd = -1;
}

bool cfats_spool_compact(struct cfats_spool *spool, struct error *err)
{
    struct buf text = {0};
    buf_puts(&text, HEADER);
    const char *call_id;
    json_t *marker;
    json_object_foreach(spool->markers, call_id, marker)
        add_line(&text, mem_check(json_pack("{sO}", "open", marker)));
    for (const struct cfats_spooled *item = spool->first; item; item = item->next)
        add_line(&text, entry_of(&item->group));
    close_file(spool);
    buf_free(&spool->unsynced);
    spool->size = (off_t)text.len;
    bool ok = file_replace(spool->path, text.data, text.len, err);
    buf_free(&text);
    if (ok && (spool->fd = open(spool->path, O_WRONLY | O_CLOEXEC)) < 0)
        return FAIL(err, "cannot open %s: %s", spool->path, strerror(errno));
    if (ok)
        spool->stale_bytes = 0;
    return ok;
}

bool cfats_spool_needs_sync(const struct cfats_spool *spool)
{
    return spool->unsynced.len > 0;
}

bool cfats_spool_sync(struct cfats_spool *spool, struct error *err)
{
    if (spool->fd < 0)
        return cfats_spool_compact(spool, err);
    /* After a failed sync the kernel may have dropped the pages, so a retry proves nothing. */
    bool ok = file_write_at(spool->fd, spool->unsynced.data, spool->unsynced.len, spool->size) &&
              fdatasync(spool->fd) == 0;
    if (!ok) {
        error_set(err, "cannot write %s: %s", spool->path, strerror(errno));
        close_file(spool);
    }
    spool->size += (off_t)spool->unsynced.len;
    buf_free(&spool->unsynced);
    return ok;
}

static bool append_rejected(const struct cfats_spool *spool, const struct buf *lines,
                            struct error *err)
{
    int fd = file_open_or_create(spool->rejected_path, O_WRONLY);
    bool ok = fd >= 0 && file_write_at(fd, lines->data, lines->len, lseek(fd, 0, SEEK_END)) &&
              fsync(fd) == 0;
    if (!ok)
        error_set(err, "cannot write %s: %s", spool->rejected_path, strerror(errno));
    if (fd >= 0)
        close(fd);
    return ok && file_sync_parent(spool->rejected_path, err);
}

bool cfats_spool_reject(struct cfats_spool *spool, struct cfats_spooled *item, struct error *err)
{
    struct buf line = {0};
    add_line(&line, entry_of(&item->group));
    bool ok = append_rejected(spool, &line, err);
    buf_free(&line);
    if (ok)
        cfats_spool_remove(spool, item);
    return ok;
}

static bool restore(const json_t *entry, struct group *group)
{
    const json_t *records = json_object_get(entry, "records");
    for (size_t i = 0; i < json_array_size(records); i++) {
        const json_t *saved = json_array_get(records, i);
        const char *log_id = member(saved, "logId");
        const char *context = member(saved, "context");
        const char *bytes = member(saved, "bytes");
        struct entry restored = {0};
        struct error err;
        if (!log_id || !context || !bytes ||
            !record_restore(&restored.record, log_id, context, bytes, strlen(bytes), &err))
            return false;
        group_add(group, &restored);
    }
    return true;
}

static bool load_line(struct cfats_spool *spool, const char *line, size_t len)
{
    if (len <= CHECKSUM_DIGITS + 1)
        return false;
    const char *text = line + CHECKSUM_DIGITS + 1;
    len -= CHECKSUM_DIGITS + 1;
    struct buf checksum = {0};
    add_checksum(&checksum, text, len);
    bool is_whole = memcmp(checksum.data, line, CHECKSUM_DIGITS) == 0;
    buf_free(&checksum);
    json_t *entry = is_whole ? json_parse_own(text, len) : NULL;
    struct group group = {0};
    bool ok = entry && restore(entry, &group);
    if (ok)
        apply(spool, entry, &group);
    group_free(&group);
    json_decref(entry);
    return ok;
}

static bool load(struct cfats_spool *spool, const struct buf *text, size_t *damaged,
                 struct error *err)
{
    if (strncmp(buf_text(text), HEADER, strlen(HEADER)) != 0)
        return FAIL(
            err, "%s is not a spool of version 1; run the release that wrote it, or move it away",
            spool->path);
    struct buf bad = {0};
    const char *end = text->data + text->len;
    for (const char *line = text->data + strlen(HEADER); line < end;) {
        const char *newline = memchr(line, '\n', (size_t)(end - line));
        size_t len = (size_t)((newline ? newline : end) - line);
        if (!load_line(spool, line, len)) {
            ++*damaged;
            buf_add(&bad, line, len);
            buf_putc(&bad, '\n');
        }
        line += len + (newline != NULL);
    }
    bool ok = bad.len == 0 || append_rejected(spool, &bad, err);
    buf_free(&bad);
    return ok;
}

struct cfats_spool *cfats_spool_open(const char *data_dir, size_t *damaged, struct error *err)
{
    struct cfats_spool *spool = mem_alloc(sizeof *spool);
    spool->path = file_path(data_dir, "cfats.spool");
    spool->rejected_path = file_path(data_dir, "cfats.rejected");
    spool->fd = -1;
    spool->markers = mem_check(json_object());
    struct buf text = {0};
    *damaged = 0;
    bool ok = !file_exists(spool->path) || (file_read(spool->path, FILE_MAX_BYTES, &text, err) &&
                                            load(spool, &text, damaged, err));
    buf_free(&text);
    if (ok && cfats_spool_compact(spool, err))
        return spool;
    cfats_spool_free(spool);
    return NULL;
}

struct cfats_spooled *cfats_spool_first(const struct cfats_spool *spool)
{
    return spool->first;
}

size_t cfats_spool_bytes(const struct cfats_spool *spool)
{
    return spool->bytes;
}

size_t cfats_spool_stale_bytes(const struct cfats_spool *spool)
{
    return spool->stale_bytes;
}

bool cfats_spool_marker(const struct cfats_spool *spool, struct cfats_marker *out)
{
    const json_t *marker = json_object_iter_value(json_object_iter(spool->markers));
    *out = (struct cfats_marker){member(marker, "callId"), member(marker, "listener"),
                                 member(marker, "peer")};
    return marker != NULL;
}

void cfats_spool_remove(struct cfats_spool *spool, struct cfats_spooled *item)
{
    *(item->previous ? &item->previous->next : &spool->first) = item->next;
    *(item->next ? &item->next->previous : &spool->last) = item->previous;
    spool->bytes -= item->bytes;
    spool->stale_bytes += item->bytes;
    group_free(&item->group);
    free(item);
}

void cfats_spool_free(struct cfats_spool *spool)
{
    if (!spool)
        return;
    for (struct cfats_spooled *item = spool->first, *next; item; item = next) {
        next = item->next;
        group_free(&item->group);
        free(item);
    }
    close_file(spool);
    buf_free(&spool->unsynced);
    json_decref(spool->markers);
    free(spool->path);
    free(spool->rejected_path);
    free(spool);
}
