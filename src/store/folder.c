#include "store/folder.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "base/file.h"
#include "base/text.h"

static char *default_path(struct error *err)
{
    const char *share = getenv("XDG_DATA_HOME");
    const char *home = getenv("HOME");
    if (geteuid() == 0)
        return mem_copy("/var/lib/i3logger");
    if (share && *share == '/')
        return file_path(share, "i3logger");
    if (home && *home)
        return file_path(home, ".local/share/i3logger");
    error_set(err, "HOME is not set, so give the data folder with --data-dir");
    return NULL;
}

static bool take_lock(struct folder *folder, struct error *err)
{
    char *path = file_path(folder->path, "lock");
    folder->lock = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    free(path);
    /* A service that was just killed may take a moment to let go. */
    for (int tries = 0; folder->lock >= 0 && tries < 20; tries++) {
        if (flock(folder->lock, LOCK_EX | LOCK_NB) == 0)
            return true;
        usleep(50000);
        errno = EWOULDBLOCK;
    }
    if (errno == EWOULDBLOCK)
        return FAIL(err, "another i3logger is using the data folder %s", folder->path);
    return FAIL(err, "cannot write in the data folder %s: %s", folder->path, strerror(errno));
}

static char *name_of_host(void)
{
    char host[HOST_NAME_MAX + 1] = "";
    gethostname(host, sizeof host - 1);
    for (char *at = host; *at; at++)
        *at = (char)tolower((unsigned char)*at);
    char *name = mem_format("%s%s", host, strchr(host, '.') ? "" : ".localdomain");
    if (settings_is_domain(name))
        return name;
    free(name);
    return mem_copy("localhost.localdomain");
}

/* The id that the settings give, or that was kept in the file `name`, or the host's name. */
static char *keep_id(const struct folder *folder, const char *name, const char *given,
                     struct error *err)
{
    char *path = file_path(folder->path, name);
    struct buf kept = {0};
    bool ok = !file_exists(path) || file_read(path, 1024, &kept, err);
    char *old = kept.data ? text_trim(buf_take(&kept)) : NULL;
    char *id = given || old ? mem_copy(given ? given : old) : name_of_host();
    if (ok && !settings_is_domain(id))
        ok = FAIL(err, "%s does not hold a domain name with a dot", path);
    if (ok && (!old || strcmp(old, id) != 0)) {
        buf_printf(&kept, "%s\n", id);
        ok = file_replace(path, kept.data, kept.len, err);
    }
    buf_free(&kept);
    free(old);
    free(path);
    if (ok)
        return id;
    free(id);
    return NULL;
}

bool folder_open(struct folder *folder, const struct settings *settings, struct error *err)
{
    *folder = (struct folder){.lock = -1};
    folder->path = settings->data_dir ? mem_copy(settings->data_dir) : default_path(err);
    if (folder->path && file_make_folder(folder->path, err) && take_lock(folder, err))
        folder->agency_id = keep_id(folder, "agency-id", settings->agency_id, err);
    if (folder->agency_id)
        folder->element_id = keep_id(folder, "element-id", settings->element_id, err);
    if (!folder->element_id)
        folder_close(folder);
    return folder->element_id != NULL;
}

void folder_close(struct folder *folder)
{
    if (folder->path && folder->lock >= 0)
        close(folder->lock);
    free(folder->path);
    free(folder->agency_id);
    free(folder->element_id);
    *folder = (struct folder){0};
}
