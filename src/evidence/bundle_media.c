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
    const struct exhibit_source *source;
    struct packer *packer;
    struct exhibit *exhibit;
    struct counted counted; /* by the whole log, which may have records that the bundle lacks */
    struct scratch copy;    /* all is made from this, since the file itself may change */
    struct hash hash;       /* of the copy */
};

static void leave_out(struct exhibit *exhibit, const char *status, char *cause)
{
    exhibit->status = status;
    exhibit->cause = cause;
}

static bool may_go_on(const struct job *job, struct error *err)
{
    return scratch_is_well(&job->copy, err) && packer_is_well(job->packer, err) &&
           (pool_may_go_on(job->source->db) || FAIL(err, EXPORT_GIVEN_UP));
}

/* A file that cannot be read gets its status here. */
static bool copy_file(struct job *job, int fd, struct error *err)
{
    struct hasher *hasher = codec_hasher_new();
    char block[COPY_BYTES];
    ssize_t got;
    bool ok = true;
    while (ok && (got = pread(fd, block, sizeof block, (off_t)job->copy.size)) > 0) {
        codec_hasher_add(hasher, block, (size_t)got);
        scratch_add(&job->copy, block, (size_t)got);
        ok = may_go_on(job, err);
    }
    if (got < 0)
        leave_out(job->exhibit, EXHIBIT_MISSING,
                  mem_format("its file cannot be read: %s", strerror(errno)));
    job->hash = codec_hasher_end(hasher);
    return ok && scratch_flush(&job->copy, err);
}

static bool add_wav(struct job *job, struct error *err)
{
    struct exhibit *exhibit = job->exhibit;
    struct buf bytes = {0};
    bool ok = true;
    exhibit->samples = media_samples(job->copy.fd);
    exhibit->wav = mem_format("audio/%08" PRId64 ".wav", exhibit->claim->seq);
    packer_begin(job->packer, exhibit->wav);
    wav_header(&bytes, exhibit->samples);
    packer_take(job->packer, &bytes);
    for (int64_t at = 0; ok && at < exhibit->samples; at += SAMPLES_AT_ONCE) {
        int64_t left = exhibit->samples - at;
        ok = (wav_samples(&bytes, job->copy.fd, at,
                          left < SAMPLES_AT_ONCE ? (size_t)left : SAMPLES_AT_ONCE) ||
              FAIL(err, "cannot read the export back: %s", strerror(errno))) &&
             may_go_on(job, err);
        packer_take(job->packer, &bytes);
    }
    return ok;
}

static bool add_files(struct job *job, struct error *err)
{
    struct exhibit *exhibit = job->exhibit;
    const struct claim *start = exhibit->claim;
    if (start->kind == MEDIA_AUDIO && !add_wav(job, err))
        return false;
    exhibit->bytes = (int64_t)job->copy.size;
    exhibit->file = mem_format("media/%s.%s", start->name.text, media_kind_name(start->kind));
    packer_begin(job->packer, exhibit->file);
    return packer_take_scratch(job->packer, &job->copy, err);
}

/* Gives whether the copy goes in the bundle. */
static bool judge_copy(const struct job *job, bool is_growing)
{
    const struct counted *counted = &job->counted;
    struct exhibit *exhibit = job->exhibit;
    const struct claim *end = exhibit->end;
    bool is_changed = end ? !codec_same_hash(&job->hash, &end->sha256)
                          : counted->has_digest && !codec_same_hash(&job->hash, &counted->sha256);
    if (is_changed) {
        leave_out(exhibit, EXHIBIT_CHANGED,
                  mem_format("its file is not what record %" PRId64 " sealed",
                             end ? end->seq : counted->end_seq));
        return false;
    }
    exhibit->status = end ? EXHIBIT_SEALED : EXHIBIT_UNSEALED;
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
    const struct claim *start = job->exhibit->claim;
    char *path = media_path(job->source->data_dir, &start->name, start->kind);
    struct error unused;
    int fd = media_open(path, &unused);
    if (fd < 0)
        leave_out(job->exhibit, EXHIBIT_MISSING, explain_absence(job, errno));
    free(path);
    if (fd < 0)
        return true;
    bool is_growing = media_is_growing(fd);
    scratch_open(&job->copy, job->source->data_dir);
    bool ok = copy_file(job, fd, err) &&
              (job->exhibit->status || !judge_copy(job, is_growing) || add_files(job, err));
    scratch_close(&job->copy);
    close(fd);
    return ok;
}

/* Forged records can have an incident of their own, whose bundle lacks the ones that count. */
static bool pack_one(struct job *job, const struct claims *claims, struct error *err)
{
    struct exhibit *exhibit = job->exhibit;
    const struct counted *counted = &job->counted;
    const struct claim *start = claims_start(claims, &exhibit->claim->name);
    if (!recordings_find(job->source->db, &exhibit->claim->name, &job->counted, err))
        return false;
    if (start)
        exhibit->claim = start;
    if (!start || start->seq != counted->start_seq) {
        leave_out(exhibit, EXHIBIT_MISSING,
                  mem_copy(counted->start_seq ? "its first StartRecMedia is not in this bundle"
                                              : "it has expired, or its start is not in the log"));
        return true;
    }
    exhibit->end = claims_end(claims, start);
    if (exhibit->end && counted->has_digest && counted->end_seq < exhibit->end->seq)
        exhibit->end = NULL;
    return pack_file(job, err);
}

bool exhibits_pack(struct exhibits *exhibits, const struct exhibit_source *source,
                   struct packer *packer, struct error *err)
{
    const struct claims *claims = &exhibits->claims;
    for (size_t i = 0; i < claims->count; i++) {
        if (!claims_is_new(claims, i))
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

json_t *exhibits_describe(const struct exhibits *exhibits)
{
    json_t *array = mem_check(json_array());
    for (size_t i = 0; i < exhibits->count; i++) {
        const struct exhibit *exhibit = &exhibits->items[i];
        json_t *json =
            json_pack("{ss sI ss so ss? ss? sI}", "name", exhibit->claim->name.text, "number",
                      (json_int_t)exhibit->claim->seq, "status", exhibit->status, "cause",
                      jsonout_text(exhibit->cause), "file", exhibit->file, "wav", exhibit->wav,
                      "size", (json_int_t)exhibit->bytes);
        json_array_append_new(array, mem_check(json));
    }
    return array;
}

void exhibits_free(struct exhibits *exhibits)
{
    for (size_t i = 0; i < exhibits->count; i++) {
        free(exhibits->items[i].cause);
        free(exhibits->items[i].file);
        free(exhibits->items[i].wav);
    }
    free(exhibits->items);
    claims_free(&exhibits->claims);
}
