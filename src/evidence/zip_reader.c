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
    READINGS_MAX = 4, /* of the whole file; only entries that overlap need more */
    BLOCK_BYTES = 32 << 10
};

static bool open_zip(struct zip_reader *unpacker, const char *path, struct error *err)
{
    struct zip_io *file = &unpacker->file;
    struct stat status;
    if (file->fd < 0 || fstat(file->fd, &status) != 0)
        return FAIL(err, "cannot read %s: %s", path, strerror(errno));
    if (!S_ISREG(status.st_mode))
        return FAIL(err, "%s is not a file; give the bundle as a ZIP", path);
    file->size = (uint64_t)status.st_size;
    file->budget = DIRECTORY_MAX_BYTES;
    unpacker->zip = zip_io_open_zip(file, ZIP_RDONLY);
    file->budget = file->size * READINGS_MAX + SLACK_BYTES;
    if (unpacker->zip)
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

/* Zipping the unpacked folder itself, and not what is in it, puts its name before every path. */
static char *find_folder(const struct zip_reader *unpacker)
{
    char *best = NULL;
    for (size_t i = 0; i < unpacker->count; i++) {
        const char *path = unpacker->entries[i].path;
        const char *slash = strrchr(path, '/');
        size_t len = slash ? (size_t)(slash + 1 - path) : 0;
        if (strcmp(path + len, BUNDLE_MANIFEST) != 0 || (best && strlen(best) <= len))
            continue;
        free(best);
        best = mem_copy_n(path, len);
    }
    return best ? best : mem_copy_n("", 0);
}

bool zip_reader_open(struct zip_reader *unpacker, const char *path, struct error *err)
{
    *unpacker = (struct zip_reader){.file.fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK)};
    if (!open_zip(unpacker, path, err))
        return false;
    unpacker->count = (size_t)zip_get_num_entries(unpacker->zip, 0);
    struct zip_reader_entry *entries = mem_alloc((unpacker->count + 1) * sizeof *entries);
    unpacker->entries = entries;
    for (size_t i = 0; i < unpacker->count; i++)
        entries[i] = read_entry(unpacker->zip, i);
    qsort(entries, unpacker->count, sizeof *entries, compare_paths);
    unpacker->folder = find_folder(unpacker);
    size_t len = strlen(unpacker->folder);
    for (size_t i = 0; i < unpacker->count; i++) {
        if (strncmp(entries[i].path, unpacker->folder, len) == 0)
            entries[i].name = entries[i].path + len;
        entries[i].is_repeat = i > 0 && compare_paths(&entries[i - 1], &entries[i]) == 0;
    }
    return is_safe_folder(unpacker->folder) ||
           FAIL(err, "%.200s" BUNDLE_MANIFEST ": its path leads out of the ZIP", unpacker->folder);
}

void zip_reader_close(struct zip_reader *unpacker)
{
    if (unpacker->zip)
        zip_discard(unpacker->zip);
    if (unpacker->file.fd >= 0)
        close(unpacker->file.fd);
    zip_error_fini(&unpacker->file.error);
    for (size_t i = 0; i < unpacker->count; i++)
        free(unpacker->entries[i].path);
    free(unpacker->entries);
    free(unpacker->folder);
}

struct zip_reader_entry *zip_reader_find(const struct zip_reader *unpacker, const char *name)
{
    struct zip_reader_entry wanted = {.path = mem_format("%s%s", unpacker->folder, name)};
    struct zip_reader_entry *found =
        bsearch(&wanted, unpacker->entries, unpacker->count, sizeof wanted, compare_paths);
    free(wanted.path);
    while (found && found->is_repeat)
        found--;
    return found;
}

/* What is in a folder follows it directly. The last of a chain of empty ones has nothing. */
bool zip_reader_is_parent(const struct zip_reader *unpacker, const struct zip_reader_entry *entry)
{
    return entry->is_folder && entry + 1 < unpacker->entries + unpacker->count &&
           strncmp(entry[1].path, entry->path, strlen(entry->path)) == 0;
}

bool zip_reader_headers_agree(const struct zip_reader *unpacker)
{
    struct zip_io file = {.fd = unpacker->file.fd, .size = unpacker->file.size};
    file.budget = SLACK_BYTES;
    zip_t *zip = zip_io_open_zip(&file, ZIP_RDONLY | ZIP_CHECKCONS);
    if (zip)
        zip_discard(zip);
    zip_error_fini(&file.error);
    return zip != NULL;
}

zip_file_t *zip_reader_open_file(const struct zip_reader *unpacker, const char *name,
                                 struct error *err)
{
    const struct zip_reader_entry *entry = zip_reader_find(unpacker, name);
    zip_file_t *file = entry ? zip_fopen_index(unpacker->zip, entry->index, 0) : NULL;
    if (!entry)
        error_set(err, "it has been removed");
    else if (!file)
        error_set(err, "it cannot be unpacked: %s", zip_strerror(unpacker->zip));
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

bool zip_reader_load(const struct zip_reader *unpacker, const char *name, uint64_t max,
                     struct buf *out, struct error *err)
{
    zip_file_t *file = zip_reader_open_file(unpacker, name, err);
    uint64_t count;
    if (!file)
        return false;
    bool ok = zip_reader_read(file, max + 1, NULL, out, &count, err) &&
              (count <= max || FAIL(err, "it has been changed: it is over %" PRIu64 " bytes", max));
    zip_fclose(file);
    return ok;
}
