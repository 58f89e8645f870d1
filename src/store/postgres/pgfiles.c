#include "store/postgres/pgfiles.h"

#include <dirent.h>
#include <fnmatch.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>

#include "util/buf.h"
#include "util/file.h"
#include "util/timestamp.h"

#define QUIET_TIME (300 * MILLISECOND)
#define UNFINISHED_QUIET_TIME (30 * SECOND) /* an interrupted upgrade leaves its files behind */

/* Adds the path of each entry of the folder whose name fits the pattern. */
static void add_matches(struct strlist *paths, const char *folder, const char *pattern)
{
    DIR *entries = opendir(folder);
    if (!entries)
        return;
    for (const struct dirent *entry; (entry = readdir(entries));) {
        if (fnmatch(pattern, entry->d_name, 0) != 0)
            continue;
        char *path = file_path(folder, entry->d_name);
        strlist_add(paths, path);
        free(path);
    }
    closedir(entries);
}

static void watch(struct pgfiles *pgfiles, const char *folder, const char *pattern)
{
    size_t before = pgfiles->files.count;
    add_matches(&pgfiles->files, folder, pattern);
    if (pgfiles->files.count > before && !strlist_has(&pgfiles->folders, folder))
        strlist_add(&pgfiles->folders, folder);
}

/* The time of the inode's last change is left out: a new link or mode does no harm. */
static void describe(struct buf *state, const struct strlist *paths)
{
    for (size_t i = 0; i < paths->count; i++) {
        struct stat status;
        if (stat(paths->items[i], &status) == 0)
            buf_printf(state, "%ju %jd %jd.%ld", (uintmax_t)status.st_ino, (intmax_t)status.st_size,
                       (intmax_t)status.st_mtim.tv_sec, status.st_mtim.tv_nsec);
        buf_putc(state, ';');
    }
}

void pgfiles_note(struct pgfiles *pgfiles, const char *bin_dir)
{
    static const char *const library_folders[] = {"../lib", "../lib/postgresql", "../lib64/pgsql"};
    pgfiles_free(pgfiles);
    watch(pgfiles, bin_dir, "postgres");
    for (size_t i = 0; i < COUNT_OF(library_folders); i++) {
        char *folder = file_path(bin_dir, library_folders[i]);
        watch(pgfiles, folder, "plpgsql.so");
        watch(pgfiles, folder, "postgis-*.so");
        free(folder);
    }
    struct buf state = {0};
    describe(&state, &pgfiles->files);
    pgfiles->in_use = buf_take(&state);
}

/* dpkg unpacks all the files of a package under such names, and then renames them one by one. */
static bool has_files_to_rename(const struct pgfiles *pgfiles)
{
    struct strlist waiting = {0};
    for (size_t i = 0; i < pgfiles->folders.count; i++)
        add_matches(&waiting, pgfiles->folders.items[i], "*.dpkg-new");
    bool has_any = waiting.count > 0;
    strlist_free(&waiting);
    return has_any;
}

bool pgfiles_are_replaced(struct pgfiles *pgfiles)
{
    struct buf state = {0};
    describe(&state, &pgfiles->files);
    if (!pgfiles->in_use || strcmp(buf_text(&state), pgfiles->in_use) == 0) {
        buf_free(&state);
        return false;
    }
    describe(&state, &pgfiles->folders);
    if (!pgfiles->last_seen || strcmp(buf_text(&state), pgfiles->last_seen) != 0)
        pgfiles->last_change = timestamp_monotonic();
    free(pgfiles->last_seen);
    pgfiles->last_seen = buf_take(&state);
    int64_t quiet_time = timestamp_monotonic() - pgfiles->last_change;
    return quiet_time >= UNFINISHED_QUIET_TIME ||
           (quiet_time >= QUIET_TIME && !has_files_to_rename(pgfiles));
}

bool pgfiles_exist(const struct pgfiles *pgfiles)
{
    for (size_t i = 0; i < pgfiles->files.count; i++)
        if (!file_exists(pgfiles->files.items[i]))
            return false;
    return true;
}

void pgfiles_free(struct pgfiles *pgfiles)
{
    strlist_free(&pgfiles->files);
    strlist_free(&pgfiles->folders);
    free(pgfiles->in_use);
    free(pgfiles->last_seen);
    *pgfiles = (struct pgfiles){0};
}
