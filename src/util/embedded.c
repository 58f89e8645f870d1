#include "util/embedded.h"

#include <string.h>

const struct embedded_file *embedded_find(const char *folder, const char *name)
{
    size_t len = strlen(folder);
    for (const struct embedded_file *file = embedded_files; file->path; file++)
        if (strncmp(file->path, folder, len) == 0 && strcmp(file->path + len, name) == 0)
            return file;
    return NULL;
}
