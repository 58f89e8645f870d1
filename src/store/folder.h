/* The data folder: what is kept outside the database, so that the database need not be trusted. */
#ifndef STORE_FOLDER_H
#define STORE_FOLDER_H

#include "base/settings.h"

#define FOLDER_KEY "signing-key.pem"
#define FOLDER_CHECKPOINT "checkpoint"

struct folder {
    char *path;
    char *agency_id;
    char *element_id;
    int lock; /* a descriptor */
};

/*
 * Makes the folder if it is missing, and locks it against a second service. The ids come from the
 * settings, or else are those kept from the first start. Leaves nothing on failure.
 */
MUST_CHECK bool folder_open(struct folder *folder, const struct settings *settings,
                            struct error *err);
void folder_close(struct folder *folder);

#endif
