#include "evidence/zip_io.h"

#include <errno.h>
#include <unistd.h>

#include "util/file.h"

static zip_int64_t fail(struct zip_io *slice, int code, int system_code)
{
    zip_error_set(&slice->error, code, system_code);
    return -1;
}

static zip_int64_t read_bytes(struct zip_io *slice, void *out, uint64_t len)
{
    if (len > slice->size - slice->at)
        len = slice->size - slice->at;
    if (len > slice->budget)
        return fail(slice, ZIP_ER_READ, EFBIG);
    ssize_t got = pread(slice->fd, out, len, (off_t)(slice->start + slice->at));
    if (got < 0)
        return fail(slice, ZIP_ER_READ, errno);
    slice->at += (uint64_t)got;
    slice->budget -= (uint64_t)got;
    return got;
}

static zip_int64_t write_bytes(struct zip_io *slice, const void *bytes, uint64_t len)
{
    if (!file_write_at(slice->fd, bytes, len, (off_t)(slice->start + slice->at)))
        return fail(slice, ZIP_ER_WRITE, errno);
    slice->at += len;
    if (slice->at > slice->size)
        slice->size = slice->at;
    return (zip_int64_t)len;
}

static zip_int64_t seek(struct zip_io *slice, void *data, uint64_t len)
{
    zip_int64_t to =
        zip_source_seek_compute_offset(slice->at, slice->size, data, len, &slice->error);
    if (to < 0)
        return -1;
    slice->at = (uint64_t)to;
    return 0;
}

static zip_int64_t describe(const struct zip_io *slice, zip_stat_t *stat)
{
    zip_stat_init(stat);
    stat->size = slice->size;
    stat->valid = ZIP_STAT_SIZE;
    return sizeof *stat;
}

static zip_int64_t obey(void *arg, void *data, zip_uint64_t len, zip_source_cmd_t command)
{
    struct zip_io *slice = arg;
    switch (command) {
    case ZIP_SOURCE_SUPPORTS:
        return slice->is_output ? ZIP_SOURCE_SUPPORTS_WRITABLE : ZIP_SOURCE_SUPPORTS_SEEKABLE;
    case ZIP_SOURCE_OPEN:
    case ZIP_SOURCE_BEGIN_WRITE:
        slice->at = 0;
        return 0;
    case ZIP_SOURCE_READ:
        return read_bytes(slice, data, len);
    case ZIP_SOURCE_WRITE:
        return write_bytes(slice, data, len);
    case ZIP_SOURCE_SEEK:
    case ZIP_SOURCE_SEEK_WRITE:
        return seek(slice, data, len);
    case ZIP_SOURCE_TELL:
    case ZIP_SOURCE_TELL_WRITE:
        return (zip_int64_t)slice->at;
    case ZIP_SOURCE_STAT:
        return describe(slice, data);
    case ZIP_SOURCE_ERROR:
        return zip_error_to_data(&slice->error, data, len);
    default: /* the file is its owner's to close or to drop */
        return 0;
    }
}

zip_source_t *zip_io_source(struct zip_io *slice)
{
    zip_error_init(&slice->error);
    return mem_check(zip_source_function_create(obey, slice, NULL));
}

zip_t *zip_io_open_zip(struct zip_io *slice, int flags)
{
    zip_source_t *source = zip_io_source(slice);
    zip_error_t error;
    zip_error_init(&error);
    zip_t *zip = zip_open_from_source(source, flags, &error);
    if (!zip) {
        zip_source_free(source);
        if (zip_error_code_zip(&slice->error) != ZIP_ER_READ)
            slice->error = error;
    }
    return zip;
}
