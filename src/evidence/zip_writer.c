#include "evidence/zip_writer.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "evidence/bundle_format.h"
#include "evidence/zip_io.h"
#include "util/encoding.h"
#include "util/hash.h"

enum {
    COPY_BYTES = 64 << 10,
    DEFLATE_LEVEL = 3
};

struct member {
    char *name;
    struct zip_io slice;
    struct hash hash;
};

/* libzip reads nothing until the archive is closed, so the files wait end to end in `content`. */
struct zip_writer {
    struct tempfile content;
    struct member *members;
    size_t count;
    struct hash_stream *hasher; /* of the last member, until it ends */
};

struct zip_writer *zip_writer_new(const char *scratch_folder)
{
    struct zip_writer *packer = mem_alloc(sizeof *packer);
    tempfile_open(&packer->content, scratch_folder);
    return packer;
}

static void end_member(struct zip_writer *packer)
{
    if (!packer->hasher)
        return;
    struct member *member = &packer->members[packer->count - 1];
    member->hash = hash_stream_end(packer->hasher);
    member->slice.size = member->slice.budget = packer->content.size - member->slice.start;
    packer->hasher = NULL;
}

void zip_writer_free(struct zip_writer *packer)
{
    end_member(packer);
    for (size_t i = 0; i < packer->count; i++)
        free(packer->members[i].name);
    free(packer->members);
    tempfile_close(&packer->content);
    free(packer);
}

void zip_writer_begin(struct zip_writer *packer, const char *name)
{
    end_member(packer);
    *MEM_PUSH(packer->members, packer->count) = (struct member){
        .name = mem_copy(name), .slice = {.fd = packer->content.fd, .start = packer->content.size}};
    packer->hasher = hash_stream_new();
}

void zip_writer_add(struct zip_writer *packer, const void *bytes, size_t len)
{
    hash_stream_add(packer->hasher, bytes, len);
    tempfile_add(&packer->content, bytes, len);
}

void zip_writer_take(struct zip_writer *packer, struct buf *bytes)
{
    zip_writer_add(packer, buf_text(bytes), bytes->len);
    buf_free(bytes);
}

bool zip_writer_take_tempfile(struct zip_writer *packer, struct tempfile *scratch,
                              struct error *err)
{
    char block[COPY_BYTES];
    bool ok = tempfile_flush(scratch, err);
    for (uint64_t at = 0; ok && at < scratch->size;) {
        ssize_t got = pread(scratch->fd, block, sizeof block, (off_t)at);
        ok = got > 0 || FAIL(err, "cannot read the export back: %s", strerror(errno));
        zip_writer_add(packer, block, ok ? (size_t)got : 0);
        at += (uint64_t)got;
    }
    tempfile_close(scratch);
    return ok;
}

bool zip_writer_is_ok(const struct zip_writer *packer, struct error *err)
{
    return tempfile_is_ok(&packer->content, err);
}

static json_t *describe_member(const struct member *member)
{
    struct buf hex = {0};
    encoding_hex(&hex, member->hash.bytes, HASH_BYTES);
    json_t *json = json_pack("{ss sI ss}", "name", member->name, "size",
                             (json_int_t)member->slice.size, "sha256", hex.data);
    buf_free(&hex);
    return mem_check(json);
}

void zip_writer_seal(struct zip_writer *packer, json_t *manifest, const struct key *key)
{
    json_t *files = mem_check(json_array());
    struct buf text = {0};
    struct buf signature = {0};
    end_member(packer);
    for (size_t i = 0; i < packer->count; i++)
        json_array_append_new(files, describe_member(&packer->members[i]));
    json_object_set_new(manifest, "files", files);
    char *json = mem_check(json_dumps(manifest, JSON_INDENT(1)));
    buf_printf(&text, "%s\n", json);
    free(json);
    key_sign(key, text.data, text.len, &signature);
    zip_writer_begin(packer, BUNDLE_MANIFEST);
    zip_writer_take(packer, &text);
    zip_writer_begin(packer, BUNDLE_SIGNATURE);
    zip_writer_take(packer, &signature);
    end_member(packer);
}

static bool add_member(zip_t *zip, struct member *member)
{
    zip_source_t *source = zip_io_source(&member->slice);
    zip_int64_t index = zip_file_add(zip, member->name, source, 0);
    if (index < 0)
        zip_source_free(source);
    return index >= 0 &&
           zip_set_file_compression(zip, (uint64_t)index, ZIP_CM_DEFLATE, DEFLATE_LEVEL) == 0 &&
           zip_file_set_external_attributes(zip, (uint64_t)index, 0, ZIP_OPSYS_UNIX,
                                            (uint32_t)(S_IFREG | 0644) << 16) == 0;
}

struct patience {
    bool (*may_continue)(void *arg);
    void *arg;
};

static int should_cancel(zip_t *zip, void *arg)
{
    const struct patience *patience = arg;
    (void)zip;
    return !patience->may_continue(patience->arg);
}

bool zip_writer_write(struct zip_writer *packer, struct tempfile *out,
                      bool (*may_continue)(void *arg), void *arg, struct error *err)
{
    struct zip_io output = {.fd = out->fd, .is_output = true};
    struct patience patience = {may_continue, arg};
    tempfile_expect(out, packer->content.size);
    if (!tempfile_flush(&packer->content, err) || !tempfile_is_ok(out, err))
        return false;
    zip_t *zip = mem_check(zip_io_open_zip(&output, ZIP_CREATE | ZIP_TRUNCATE));
    bool ok = zip_register_cancel_callback_with_state(zip, should_cancel, NULL, &patience) == 0;
    for (size_t i = 0; ok && i < packer->count; i++)
        ok = add_member(zip, &packer->members[i]);
    if (!ok || zip_close(zip) != 0) {
        error_set(err, "cannot write the ZIP in %s: %s", out->folder, zip_strerror(zip));
        zip_discard(zip);
        return false;
    }
    out->size = output.size;
    return true;
}
