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

struct job {
    const struct bundle_media_source *source;
    struct zip_writer *packer;
    struct bundle_media_file *exhibit;
    struct recording_events
        counted;          /* by the whole log, which may have records that the bundle lacks */
    struct tempfile copy; /* all is made from this, since the file itself may change */
    struct hash hash;     /* of the copy */
};

static void leave_out(struct bundle_media_file *exhibit, const char *status, char *cause)
{
    exhibit->status = status;
    exhibit->cause = cause;
}

static bool may_continue(const struct job *job, struct error *err)
{
    return tempfile_is_ok(&job->copy, err) && zip_writer_is_ok(job->packer, err) &&
           (pool_may_continue(job->source->db) || FAIL(err, EXPORT_GIVEN_UP));
}

/* A file that cannot be read gets its status here. */
static bool copy_file(struct job *job, int fd, struct error *err)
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
        leave_out(job->exhibit, BUNDLE_MEDIA_MISSING,
                  mem_format("its file cannot be read: %s", strerror(errno)));
    job->hash = hash_stream_end(hasher);
    return ok && tempfile_flush(&job->copy, err);
}

static bool add_wav(struct job *job, struct error *err)
{
    struct bundle_media_file *exhibit = job->exhibit;
    struct buf bytes = {0};
    bool ok = true;
    exhibit->samples = media_samples(job->copy.fd);
    exhibit->wav = mem_format("audio/%08" PRId64 ".wav", exhibit->claim->seq);
    zip_writer_begin(job->packer, exhibit->wav);
    wav_header(&bytes, exhibit->samples);
    zip_writer_take(job->packer, &bytes);
    for (int64_t at = 0; ok && at < exhibit->samples; at += SAMPLES_AT_ONCE) {
        int64_t left = exhibit->samples - at;
        ok = (wav_samples(&bytes, job->copy.fd, at,
                          left < SAMPLES_AT_ONCE ? (size_t)left : SAMPLES_AT_ONCE) ||
              FAIL(err, "cannot read the export back: %s", strerror(errno))) &&
             may_continue(job, err);
        zip_writer_take(job->packer, &bytes);
    }
    return ok;
}

static bool add_files(struct job *job, struct error *err)
{
    struct bundle_media_file *exhibit = job->exhibit;
    const struct media_ref *start = exhibit->claim;
    if (start->kind == MEDIA_AUDIO && !add_wav(job, err))
        return false;
    exhibit->bytes = (int64_t)job->copy.size;
    exhibit->file = mem_format("media/%s.%s", start->name.text, media_kind_name(start->kind));
    zip_writer_begin(job->packer, exhibit->file);
    return zip_writer_take_tempfile(job->packer, &job->copy, err);
}

/* Gives whether the copy goes in the bundle. */
static bool judge_copy(const struct job *job, bool is_growing)
{
    const struct recording_events *counted = &job->counted;
    struct bundle_media_file *exhibit = job->exhibit;
    const struct media_ref *end = exhibit->end;
    bool is_changed = end ? !hash_equal(&job->hash, &end->sha256)
                          : counted->has_digest && !hash_equal(&job->hash, &counted->sha256);
    if (is_changed) {
        leave_out(exhibit, BUNDLE_MEDIA_CHANGED,
                  mem_format("its file is not what record %" PRId64 " sealed",
                             end ? end->seq : counted->end_seq));
        return false;
    }
    exhibit->status = end ? BUNDLE_MEDIA_SEALED : BUNDLE_MEDIA_UNSEALED;
    if (!end)
        exhibit->cause = mem_copy(is_growing ? "it was still being recorded"
                                             : "no record in this bundle gives its hash");
    else if (counted->rival_seq)
        exhibit->cause = mem_format("record %" PRId64 " from the same sender gives another hash",
                                    counted->rival_seq);
    return true;
}

static char *explain_absence(const struct job *job, int cause)
{
    if (cause != ENOENT)
        return mem_format("its file cannot be read: %s", strerror(cause));
    if (text_same(job->counted.node, job->source->node))
        return mem_copy("its file is not in the data folder");
    return mem_format("its file is on the node %s; export the bundle there", job->counted.node);
}

static bool pack_file(struct job *job, struct error *err)
{
    const struct media_ref *start = job->exhibit->claim;
    char *path = media_path(job->source->data_dir, &start->name, start->kind);
    struct error unused;
    int fd = media_open(path, &unused);
    if (fd < 0)
        leave_out(job->exhibit, BUNDLE_MEDIA_MISSING, explain_absence(job, errno));
    free(path);
    if (fd < 0)
        return true;
    bool is_growing = media_is_growing(fd);
    tempfile_open(&job->copy, job->source->data_dir);
    bool ok = copy_file(job, fd, err) &&
              (job->exhibit->status || !judge_copy(job, is_growing) || add_files(job, err));
    tempfile_close(&job->copy);
    close(fd);
    return ok;
}

/* Forged records can have an incident of their own, whose bundle lacks the ones that count. */
static bool pack_one(struct job *job, const struct media_refs *claims, struct error *err)
{
    struct bundle_media_file *exhibit = job->exhibit;
    const struct recording_events *counted = &job->counted;
    const struct media_ref *start = media_refs_start(claims, &exhibit->claim->name);
    if (!recordings_find(job->source->db, &exhibit->claim->name, &job->counted, err))
        return false;
    if (start)
        exhibit->claim = start;
    if (!start || start->seq != counted->start_seq) {
        leave_out(exhibit, BUNDLE_MEDIA_MISSING,
                  mem_copy(counted->start_seq ? "its first StartRecMedia is not in this bundle"
                                              : "it has expired, or its start is not in the log"));
        return true;
    }
    exhibit->end = media_refs_end(claims, start);
    if (exhibit->end && counted->has_digest && counted->end_seq < exhibit->end->seq)
        exhibit->end = NULL;
    return pack_file(job, err);
}

bool bundle_media_pack(struct bundle_media *exhibits, const struct bundle_media_source *source,
                       struct zip_writer *packer, struct error *err)
{
    const struct media_refs *claims = &exhibits->claims;
    for (size_t i = 0; i < claims->count; i++) {
        if (!media_refs_is_new(claims, i))
            continue;
        struct job job = {.source = source,
                          .packer = packer,
                          .exhibit = MEM_PUSH(exhibits->items, exhibits->count)};
        job.exhibit->claim = &claims->items[i];
        if (!pack_one(&job, claims, err))
            return false;
    }
    return true;
}

json_t *bundle_media_describe(const struct bundle_media *exhibits)
{
    json_t *array = mem_check(json_array());
    for (size_t i = 0; i < exhibits->count; i++) {
        const struct bundle_media_file *exhibit = &exhibits->items[i];
        json_t *json =
            json_pack("{ss sI ss so ss? ss? sI}", "name", exhibit->claim->name.text, "number",
                      (json_int_t)exhibit->claim->seq, "status", exhibit->status, "cause",
                      json_write_string(exhibit->cause), "file", exhibit->file, "wav", exhibit->wav,
                      "size", (json_int_t)exhibit->bytes);
        json_array_append_new(array, mem_check(json));
    }
    return array;
}

void bundle_media_free(struct bundle_media *exhibits)
{
    for (size_t i = 0; i < exhibits->count; i++) {
        free(exhibits->items[i].cause);
        free(exhibits->items[i].file);
        free(exhibits->items[i].wav);
    }
    free(exhibits->items);
    media_refs_free(&exhibits->claims);
}
