#include "evidence/zip_writer.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "evidence/bundle_format.h"
#include "evidence/libzip_source.h"
#include "util/encoding.h"
#include "util/hash.h"

enum {
    COPY_BYTES = 64 << 10,
    DEFLATE_LEVEL = 3
};

struct zip_member {
    char *name;
    struct libzip_source io;
    struct hash hash;
};

/* libzip reads nothing until the archive is closed, so the files wait end to end in `content`. */
struct zip_writer {
    struct tempfile content;
    struct zip_member *members;
    size_t count;
    struct hash_stream *hasher; /* of the last member, until it ends */
};

struct zip_writer *zip_writer_new(const char *temp_folder)
{
    struct zip_writer *writer = mem_alloc(sizeof *writer);
    tempfile_open(&writer->content, temp_folder);
    return writer;
}

static void end_member(struct zip_writer *writer)
{
    if (!writer->hasher)
        return;
    struct zip_member *member = &writer->members[writer->count - 1];
    member->hash = hash_stream_end(writer->hasher);
    member->io.size = member->io.budget = writer->content.size - member->io.start;
    writer->hasher = NULL;
}

void zip_writer_free(struct zip_writer *writer)
{
    end_member(writer);
    for (size_t i = 0; i < writer->count; i++)
        free(writer->members[i].name);
    free(writer->members);
    tempfile_close(&writer->content);
    free(writer);
}

void zip_writer_begin(struct zip_writer *writer, const char *name)
{
    end_member(writer);
    *MEM_PUSH(writer->members, writer->count) = (struct zip_member){
        .name = mem_copy(name), .io = {.fd = writer->content.fd, .start = writer->content.size}};
    writer->hasher = hash_stream_new();
}

void zip_writer_add(struct zip_writer *writer, const void *bytes, size_t len)
{
    hash_stream_add(writer->hasher, bytes, len);
    tempfile_add(&writer->content, bytes, len);
}

void zip_writer_take(struct zip_writer *writer, struct buf *bytes)
{
    zip_writer_add(writer, buf_text(bytes), bytes->len);
    buf_free(bytes);
}

bool zip_writer_take_tempfile(struct zip_writer *writer, struct tempfile *file, struct error *err)
{
    char block[COPY_BYTES];
    bool ok = tempfile_flush(file, err);
    for (uint64_t at = 0; ok && at < file->size;) {
        ssize_t got = pread(file->fd, block, sizeof block, (off_t)at);
        ok = got > 0 || FAIL(err, "cannot read the export back: %s", strerror(errno));
        zip_writer_add(writer, block, ok ? (size_t)got : 0);
        at += (uint64_t)got;
    }
    tempfile_close(file);
    return ok;
}

bool zip_writer_is_ok(const struct zip_writer *writer, struct error *err)
{
    return tempfile_is_ok(&writer->content, err);
}

static json_t *describe_member(const struct zip_member *member)
{
    struct buf hex = {0};
    encoding_hex(&hex, member->hash.bytes, HASH_BYTES);
    json_t *json = json_pack("{ss sI ss}", "name", member->name, "size",
                             (json_int_t)member->io.size, "sha256", hex.data);
    buf_free(&hex);
    return mem_check(json);
}

void zip_writer_seal(struct zip_writer *writer, json_t *manifest, const struct key *key)
{
    json_t *files = mem_check(json_array());
    struct buf text = {0};
    struct buf signature = {0};
    end_member(writer);
    for (size_t i = 0; i < writer->count; i++)
        json_array_append_new(files, describe_member(&writer->members[i]));
    json_object_set_new(manifest, "files", files);
    char *json = mem_check(json_dumps(manifest, JSON_INDENT(1)));
    buf_printf(&text, "%s\n", json);
    free(json);
    key_sign(key, text.data, text.len, &signature);
    zip_writer_begin(writer, BUNDLE_MANIFEST);
    zip_writer_take(writer, &text);
    zip_writer_begin(writer, BUNDLE_SIGNATURE);
    zip_writer_take(writer, &signature);
    end_member(writer);
}

static bool add_member(zip_t *zip, struct zip_member *member)
{
    zip_source_t *source = libzip_source_new(&member->io);
    zip_int64_t index = zip_file_add(zip, member->name, source, 0);
    if (index < 0)
        zip_source_free(source);
    return index >= 0 &&
           zip_set_file_compression(zip, (uint64_t)index, ZIP_CM_DEFLATE, DEFLATE_LEVEL) == 0 &&
           zip_file_set_external_attributes(zip, (uint64_t)index, 0, ZIP_OPSYS_UNIX,
                                            (uint32_t)(S_IFREG | 0644) << 16) == 0;
}

struct cancel_check {
    bool (*may_continue)(void *arg);
    void *arg;
};

static int should_cancel(zip_t *zip, void *arg)
{
    const struct cancel_check *check = arg;
    (void)zip;
    return !check->may_continue(check->arg);
}

bool zip_writer_write(struct zip_writer *writer, struct tempfile *out,
                      bool (*may_continue)(void *arg), void *arg, struct error *err)
{
    struct libzip_source output = {.fd = out->fd, .is_output = true};
    struct cancel_check check = {may_continue, arg};
    tempfile_expect(out, writer->content.size);
    if (!tempfile_flush(&writer->content, err) || !tempfile_is_ok(out, err))
        return false;
    zip_t *zip = mem_check(libzip_source_open_zip(&output, ZIP_CREATE | ZIP_TRUNCATE));
    bool ok = zip_register_cancel_callback_with_state(zip, should_cancel, NULL, &check) == 0;
    for (size_t i = 0; ok && i < writer->count; i++)
        ok = add_member(zip, &writer->members[i]);
    if (!ok || zip_close(zip) != 0) {
        error_set(err, "cannot write the ZIP in %s: %s", out->folder, zip_strerror(zip));
        zip_discard(zip);
        return false;
    }
    out->size = output.size;
    return true;
}
