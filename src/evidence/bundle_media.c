#include "evidence/bundle_media.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include "evidence/bundle_format.h"
#include "media/wav.h"
#include "store/query/pool.h"
#include "store/query/recordings.h"
#include "util/json_write.h"
#include "util/text.h"

enum {
    COPY_BYTES = 64 << 10,
    SAMPLES_AT_ONCE = 32 << 10
};

struct media_job {
    const struct bundle_media_source *source;
    struct zip_writer *zip;
    struct bundle_media_file *item;
    struct recording_events events; /* from the whole log, not just the bundle */
    struct tempfile copy;           /* the source of all output, since the file itself may change */
    struct hash hash;               /* of the copy */
};

static void leave_out(struct bundle_media_file *item, const char *status, char *cause)
{
    item->status = status;
    item->cause = cause;
}

static bool may_continue(const struct media_job *job, struct error *err)
{
    return tempfile_is_ok(&job->copy, err) && zip_writer_is_ok(job->zip, err) &&
           (pool_may_continue(job->source->db) || FAIL(err, EXPORT_ABORTED));
}

/* If the file cannot be read, this sets its status to missing. */
static bool copy_file(struct media_job *job, int fd, struct error *err)
{
    struct hash_stream *hasher = hash_stream_new();
    char block[COPY_BYTES];
    ssize_t got;
    bool ok = true;
    while (ok && (got = pread(fd, block, sizeof block, (off_t)job->copy.size)) > 0) {
        hash_stream_add(hasher, block, (size_t)got);
        tempfile_add(&job->copy, block, (size_t)got);
        ok = may_continue(job, err);
    }
    if (got < 0)
        leave_out(job->item, BUNDLE_MEDIA_MISSING,
                  mem_format("its file cannot be read: %s", strerror(errno)));
    job->hash = hash_stream_end(hasher);
    return ok && tempfile_flush(&job->copy, err);
}

static bool add_wav(struct media_job *job, struct error *err)
{
    struct bundle_media_file *item = job->item;
    struct buf bytes = {0};
    bool ok = true;
    item->samples = media_samples(job->copy.fd);
    item->wav = mem_format("audio/%08" PRId64 ".wav", item->ref->seq);
    zip_writer_begin(job->zip, item->wav);
    wav_header(&bytes, item->samples);
    zip_writer_take(job->zip, &bytes);
    for (int64_t at = 0; ok && at < item->samples; at += SAMPLES_AT_ONCE) {
        int64_t left = item->samples - at;
        ok = (wav_samples(&bytes, job->copy.fd, at,
                          left < SAMPLES_AT_ONCE ? (size_t)left : SAMPLES_AT_ONCE) ||
              FAIL(err, "cannot read the export back: %s", strerror(errno))) &&
             may_continue(job, err);
        zip_writer_take(job->zip, &bytes);
    }
    return ok;
}

static bool add_files(struct media_job *job, struct error *err)
{
    struct bundle_media_file *item = job->item;
    const struct media_ref *start = item->ref;
    if (start->kind == MEDIA_AUDIO && !add_wav(job, err))
        return false;
    item->bytes = (int64_t)job->copy.size;
    item->file = mem_format("media/%s.%s", start->name.text, media_kind_name(start->kind));
    zip_writer_begin(job->zip, item->file);
    return zip_writer_take_tempfile(job->zip, &job->copy, err);
}

/* Sets the file's status, and returns whether the copy goes in the bundle. */
static bool check_copy(const struct media_job *job, bool is_growing)
{
    const struct recording_events *events = &job->events;
    struct bundle_media_file *item = job->item;
    const struct media_ref *end = item->end;
    bool is_changed = end ? !hash_equal(&job->hash, &end->sha256)
                          : events->has_digest && !hash_equal(&job->hash, &events->sha256);
    if (is_changed) {
        leave_out(item, BUNDLE_MEDIA_CHANGED,
                  mem_format("its file is not what record %" PRId64 " sealed",
                             end ? end->seq : events->end_seq));
        return false;
    }
    item->status = end ? BUNDLE_MEDIA_SEALED : BUNDLE_MEDIA_UNSEALED;
    if (!end)
        item->cause = mem_copy(is_growing ? "it was still being recorded"
                                          : "no record in this bundle gives its hash");
    else if (events->rival_seq)
        item->cause = mem_format("record %" PRId64 " from the same sender gives another hash",
                                 events->rival_seq);
    return true;
}

static char *explain_absence(const struct media_job *job, int cause)
{
    if (cause != ENOENT)
        return mem_format("its file cannot be read: %s", strerror(cause));
    if (text_same(job->events.node, job->source->node))
        return mem_copy("its file is not in the data folder");
    return mem_format("its file is on the node %s; export the bundle there", job->events.node);
}

static bool pack_file(struct media_job *job, struct error *err)
{
    const struct media_ref *start = job->item->ref;
    char *path = media_path(job->source->data_dir, &start->name, start->kind);
    struct error unused;
    int fd = media_open(path, &unused);
    if (fd < 0)
        leave_out(job->item, BUNDLE_MEDIA_MISSING, explain_absence(job, errno));
    free(path);
    if (fd < 0)
        return true;
    bool is_growing = media_is_growing(fd);
    tempfile_open(&job->copy, job->source->data_dir);
    bool ok = copy_file(job, fd, err) &&
              (job->item->status || !check_copy(job, is_growing) || add_files(job, err));
    tempfile_close(&job->copy);
    close(fd);
    return ok;
}

/* Forged records can have an incident of their own, whose bundle lacks the authoritative ones. */
static bool pack_one(struct media_job *job, const struct media_refs *refs, struct error *err)
{
    struct bundle_media_file *item = job->item;
    const struct recording_events *events = &job->events;
    const struct media_ref *start = media_refs_start(refs, &item->ref->name);
    if (!recordings_find(job->source->db, &item->ref->name, &job->events, err))
        return false;
    if (start)
        item->ref = start;
    if (!start || start->seq != events->start_seq) {
        leave_out(item, BUNDLE_MEDIA_MISSING,
                  mem_copy(events->start_seq ? "its first StartRecMedia is not in this bundle"
                                             : "it has expired, or its start is not in the log"));
        return true;
    }
    item->end = media_refs_end(refs, start);
    if (item->end && events->has_digest && events->end_seq < item->end->seq)
        item->end = NULL;
    return pack_file(job, err);
}

bool bundle_media_pack(struct bundle_media *media, const struct bundle_media_source *source,
                       struct zip_writer *zip, struct error *err)
{
    const struct media_refs *refs = &media->refs;
    for (size_t i = 0; i < refs->count; i++) {
        if (!media_refs_is_new(refs, i))
            continue;
        struct media_job job = {
            .source = source, .zip = zip, .item = MEM_PUSH(media->items, media->count)};
        job.item->ref = &refs->items[i];
        if (!pack_one(&job, refs, err))
            return false;
    }
    return true;
}

json_t *bundle_media_describe(const struct bundle_media *media)
{
    json_t *array = mem_check(json_array());
    for (size_t i = 0; i < media->count; i++) {
        const struct bundle_media_file *item = &media->items[i];
        json_t *json = json_pack("{ss sI ss so ss? ss? sI}", "name", item->ref->name.text, "number",
                                 (json_int_t)item->ref->seq, "status", item->status, "cause",
                                 json_write_string(item->cause), "file", item->file, "wav",
                                 item->wav, "size", (json_int_t)item->bytes);
        json_array_append_new(array, mem_check(json));
    }
    return array;
}

void bundle_media_free(struct bundle_media *media)
{
    for (size_t i = 0; i < media->count; i++) {
        free(media->items[i].cause);
        free(media->items[i].file);
        free(media->items[i].wav);
    }
    free(media->items);
    media_refs_free(&media->refs);
}
