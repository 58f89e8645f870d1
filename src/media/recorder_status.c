#include "media/recorder_status.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "config/recorder_permissions.h"
#include "media/file.h"
#include "util/file.h"

enum {
    FIELDS = 5,
    FIELD_BYTES = 21 /* a line with one number */
};

int recorder_status_create(const char *data_dir, struct error *err)
{
    char *path = file_path(data_dir, RECORDER_STATUS);
    int fd = file_open_or_create(path, O_WRONLY | O_TRUNC);
    if (fd < 0) {
        error_set(err, "cannot write %s: %s", path, strerror(errno));
    } else if (!recorder_permissions_share_path(data_dir, path, err)) {
        close(fd);
        fd = -1;
    }
    free(path);
    return fd;
}

bool recorder_status_write(int fd, const struct recorder_status *status)
{
    const int64_t fields[FIELDS] = {status->waiting, status->waiting_since, status->refused,
                                    status->certificate.start, status->certificate.end};
    char text[FIELDS * FIELD_BYTES + 1];
    for (size_t i = 0; i < FIELDS; i++)
        snprintf(text + i * FIELD_BYTES, FIELD_BYTES + 1, "%20" PRId64 "\n", fields[i]);
    return file_write_at(fd, text, sizeof text - 1, 0);
}

struct recorder_status recorder_status_read(const char *data_dir)
{
    struct error unused;
    char text[FIELDS * FIELD_BYTES + 1] = "";
    int64_t fields[FIELDS] = {0};
    char *path = file_path(data_dir, RECORDER_STATUS);
    int fd = media_open(path, &unused);
    bool is_whole = fd >= 0 && read(fd, text, sizeof text - 1) == (ssize_t)sizeof text - 1;
    for (size_t i = 0; is_whole && i < FIELDS; i++) {
        int64_t number = strtoll(text + i * FIELD_BYTES, NULL, 10);
        fields[i] = number < 0 ? 0 : number;
    }
    if (fd >= 0)
        close(fd);
    free(path);
    return (struct recorder_status){fields[0], fields[1], fields[2], {fields[3], fields[4]}};
}
