#include "evidence/zip_reader.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "evidence/bundle_format.h"

enum {
    DIRECTORY_MAX_BYTES = 8 << 20,
    SLACK_BYTES = 64 << 20,
    READ_PASSES_MAX = 4, /* of the whole file; only entries that overlap need more */
    BLOCK_BYTES = 32 << 10
};

static bool open_zip(struct zip_reader *reader, const char *path, struct error *err)
{
    struct libzip_source *file = &reader->file;
    struct stat status;
    if (file->fd < 0 || fstat(file->fd, &status) != 0)
        return FAIL(err, "cannot read %s: %s", path, strerror(errno));
    if (!S_ISREG(status.st_mode))
        return FAIL(err, "%s is not a file; give the bundle as a ZIP", path);
    file->size = (uint64_t)status.st_size;
    file->budget = DIRECTORY_MAX_BYTES;
    reader->zip = libzip_source_open_zip(file, ZIP_RDONLY);
    file->budget = file->size * READ_PASSES_MAX + SLACK_BYTES;
    if (reader->zip)
        return true;
    if (zip_error_code_system(&file->error) == EFBIG)
        return FAIL(err, "%s has a longer list of files than any bundle", path);
    return FAIL(err, "%s cannot be read as a ZIP: %s", path, zip_error_strerror(&file->error));
}

static struct zip_reader_entry read_entry(zip_t *zip, uint64_t index)
{
    const char *path = zip_get_name(zip, index, 0);
    struct zip_reader_entry entry = {.path = mem_copy(path ? path : ""), .index = index};
    for (char *at = entry.path; (at = strchr(at, '\\')); at++)
        *at = '/';
    zip_stat_t stat;
    zip_uint8_t system = 0;
    zip_uint32_t attributes = 0;
    zip_file_get_external_attributes(zip, index, 0, &system, &attributes);
    mode_t type = system == ZIP_OPSYS_UNIX ? attributes >> 16 & S_IFMT : 0;
    entry.is_folder = *entry.path && strchr(entry.path, '\0')[-1] == '/' &&
                      zip_stat_index(zip, index, 0, &stat) == 0 && stat.size == 0;
    entry.is_special = type && type != (entry.is_folder ? S_IFDIR : S_IFREG);
    return entry;
}

static int compare_paths(const void *a, const void *b)
{
    return strcmp(((const struct zip_reader_entry *)a)->path,
                  ((const struct zip_reader_entry *)b)->path);
}

static bool is_safe_folder(const char *folder)
{
    return *folder != '/' && !strchr(folder, ':') && strncmp(folder, "../", 3) != 0 &&
           !strstr(folder, "/../");
}

/* Zipping the unpacked folder itself, rather than its contents, puts its name before every path. */
static char *find_folder(const struct zip_reader *reader)
{
    char *best = NULL;
    for (size_t i = 0; i < reader->count; i++) {
        const char *path = reader->entries[i].path;
        const char *slash = strrchr(path, '/');
        size_t len = slash ? (size_t)(slash + 1 - path) : 0;
        if (strcmp(path + len, BUNDLE_MANIFEST) != 0 || (best && strlen(best) <= len))
            continue;
        free(best);
        best = mem_copy_n(path, len);
    }
    return best ? best : mem_copy_n("", 0);
}

bool zip_reader_open(struct zip_reader *reader, const char *path, struct error *err)
{
    *reader = (struct zip_reader){.file.fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK)};
    if (!open_zip(reader, path, err))
        return false;
    reader->count = (size_t)zip_get_num_entries(reader->zip, 0);
    struct zip_reader_entry *entries = mem_alloc((reader->count + 1) * sizeof *entries);
    reader->entries = entries;
    for (size_t i = 0; i < reader->count; i++)
        entries[i] = read_entry(reader->zip, i);
    qsort(entries, reader->count, sizeof *entries, compare_paths);
    reader->folder = find_folder(reader);
    size_t len = strlen(reader->folder);
    for (size_t i = 0; i < reader->count; i++) {
        if (strncmp(entries[i].path, reader->folder, len) == 0)
            entries[i].name = entries[i].path + len;
        entries[i].is_repeat = i > 0 && compare_paths(&entries[i - 1], &entries[i]) == 0;
    }
    return is_safe_folder(reader->folder) ||
           FAIL(err, "%.200s" BUNDLE_MANIFEST ": its path leads out of the ZIP", reader->folder);
}

void zip_reader_close(struct zip_reader *reader)
{
    if (reader->zip)
        zip_discard(reader->zip);
    if (reader->file.fd >= 0)
        close(reader->file.fd);
    zip_error_fini(&reader->file.error);
    for (size_t i = 0; i < reader->count; i++)
        free(reader->entries[i].path);
    free(reader->entries);
    free(reader->folder);
}

struct zip_reader_entry *zip_reader_find(const struct zip_reader *reader, const char *name)
{
    struct zip_reader_entry wanted = {.path = mem_format("%s%s", reader->folder, name)};
    struct zip_reader_entry *found =
        bsearch(&wanted, reader->entries, reader->count, sizeof wanted, compare_paths);
    free(wanted.path);
    while (found && found->is_repeat)
        found--;
    return found;
}

/* A folder's contents sort directly after it. A chain of empty folders fails at its last entry. */
bool zip_reader_is_parent(const struct zip_reader *reader, const struct zip_reader_entry *entry)
{
    return entry->is_folder && entry + 1 < reader->entries + reader->count &&
           strncmp(entry[1].path, entry->path, strlen(entry->path)) == 0;
}

bool zip_reader_headers_agree(const struct zip_reader *reader)
{
    struct libzip_source file = {.fd = reader->file.fd, .size = reader->file.size};
    file.budget = SLACK_BYTES;
    zip_t *zip = libzip_source_open_zip(&file, ZIP_RDONLY | ZIP_CHECKCONS);
    if (zip)
        zip_discard(zip);
    zip_error_fini(&file.error);
    return zip != NULL;
}

zip_file_t *zip_reader_open_file(const struct zip_reader *reader, const char *name,
                                 struct error *err)
{
    const struct zip_reader_entry *entry = zip_reader_find(reader, name);
    zip_file_t *file = entry ? zip_fopen_index(reader->zip, entry->index, 0) : NULL;
    if (!entry)
        error_set(err, "it has been removed");
    else if (!file)
        error_set(err, "it cannot be unpacked: %s", zip_strerror(reader->zip));
    return file;
}

bool zip_reader_read(zip_file_t *file, uint64_t max, struct hash_stream *hasher, struct buf *out,
                     uint64_t *count, struct error *err)
{
    char block[BLOCK_BYTES];
    for (*count = 0; *count < max;) {
        uint64_t left = max - *count;
        zip_int64_t got = zip_fread(file, block, left < sizeof block ? left : sizeof block);
        if (got <= 0)
            return got == 0 || FAIL(err, "it cannot be unpacked: %s", zip_file_strerror(file));
        if (hasher)
            hash_stream_add(hasher, block, (size_t)got);
        if (out)
            buf_add(out, block, (size_t)got);
        *count += (uint64_t)got;
    }
    return true;
}

bool zip_reader_load(const struct zip_reader *reader, const char *name, uint64_t max,
                     struct buf *out, struct error *err)
{
    zip_file_t *file = zip_reader_open_file(reader, name, err);
    uint64_t count;
    if (!file)
        return false;
    bool ok = zip_reader_read(file, max + 1, NULL, out, &count, err) &&
              (count <= max || FAIL(err, "it has been changed: it is over %" PRIu64 " bytes", max));
    zip_fclose(file);
    return ok;
}
