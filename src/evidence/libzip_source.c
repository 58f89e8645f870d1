#include "evidence/libzip_source.h"

#include <errno.h>
#include <unistd.h>

#include "util/file.h"

static zip_int64_t fail(struct libzip_source *io, int code, int system_code)
{
    zip_error_set(&io->error, code, system_code);
    return -1;
}

static zip_int64_t read_bytes(struct libzip_source *io, void *out, uint64_t len)
{
    if (len > io->size - io->at)
        len = io->size - io->at;
    if (len > io->budget)
        return fail(io, ZIP_ER_READ, EFBIG);
    ssize_t got = pread(io->fd, out, len, (off_t)(io->start + io->at));
    if (got < 0)
        return fail(io, ZIP_ER_READ, errno);
    io->at += (uint64_t)got;
    io->budget -= (uint64_t)got;
    return got;
}

static zip_int64_t write_bytes(struct libzip_source *io, const void *bytes, uint64_t len)
{
    if (!file_write_at(io->fd, bytes, len, (off_t)(io->start + io->at)))
        return fail(io, ZIP_ER_WRITE, errno);
    io->at += len;
    if (io->at > io->size)
        io->size = io->at;
    return (zip_int64_t)len;
}

static zip_int64_t seek(struct libzip_source *io, void *data, uint64_t len)
{
    zip_int64_t to = zip_source_seek_compute_offset(io->at, io->size, data, len, &io->error);
    if (to < 0)
        return -1;
    io->at = (uint64_t)to;
    return 0;
}

static zip_int64_t fill_stat(const struct libzip_source *io, zip_stat_t *stat)
{
    zip_stat_init(stat);
    stat->size = io->size;
    stat->valid = ZIP_STAT_SIZE;
    return sizeof *stat;
}

static zip_int64_t on_command(void *arg, void *data, zip_uint64_t len, zip_source_cmd_t command)
{
    struct libzip_source *io = arg;
    switch (command) {
    case ZIP_SOURCE_SUPPORTS:
        return io->is_output ? ZIP_SOURCE_SUPPORTS_WRITABLE : ZIP_SOURCE_SUPPORTS_SEEKABLE;
    case ZIP_SOURCE_OPEN:
    case ZIP_SOURCE_BEGIN_WRITE:
        io->at = 0;
        return 0;
    case ZIP_SOURCE_READ:
        return read_bytes(io, data, len);
    case ZIP_SOURCE_WRITE:
        return write_bytes(io, data, len);
    case ZIP_SOURCE_SEEK:
    case ZIP_SOURCE_SEEK_WRITE:
        return seek(io, data, len);
    case ZIP_SOURCE_TELL:
    case ZIP_SOURCE_TELL_WRITE:
        return (zip_int64_t)io->at;
    case ZIP_SOURCE_STAT:
        return fill_stat(io, data);
    case ZIP_SOURCE_ERROR:
        return zip_error_to_data(&io->error, data, len);
    default: /* the file's owner closes or discards it */
        return 0;
    }
}

zip_source_t *libzip_source_new(struct libzip_source *io)
{
    zip_error_init(&io->error);
    return mem_check(zip_source_function_create(on_command, io, NULL));
}

zip_t *libzip_source_open_zip(struct libzip_source *io, int flags)
{
    zip_source_t *source = libzip_source_new(io);
    zip_error_t error;
    zip_error_init(&error);
    zip_t *zip = zip_open_from_source(source, flags, &error);
    if (!zip) {
        zip_source_free(source);
        if (zip_error_code_zip(&io->error) != ZIP_ER_READ)
            io->error = error;
    }
    return zip;
}
