/*
 * Opens and locks the data folder, and finds its database. The folder holds what is kept outside
 * the database, so that the database need not be trusted.
 */
#ifndef STORE_DATA_FOLDER_H
#define STORE_DATA_FOLDER_H

#include "config/settings.h"

#define FOLDER_KEY "signing-key.pem"
#define FOLDER_NEXT_KEY "next-key.pem"
#define FOLDER_CHECKPOINT "checkpoint"
#define FOLDER_USERS "users"

enum data_folder_mode {
    FOLDER_SERVE, /* creates it if missing, and locks it against a second service */
    FOLDER_WRITE, /* creates it if missing; a service may be running */
    FOLDER_READ,  /* creates nothing and has no ids; with service.database it need not exist */
};

struct data_folder {
    enum data_folder_mode mode;
    char *path;
    char *agency_id; /* from the settings, or else as saved at the first start */
    char *element_id;
    int service_lock, cluster_lock; /* descriptors, or -1 */
    struct cluster *cluster;
    char *conninfo; /* after data_folder_open_database */
};

/* Call data_folder_close even if this or data_folder_open_database fails. */
MUST_CHECK bool data_folder_open(struct data_folder *folder, const struct settings *settings,
                                 enum data_folder_mode mode, struct error *err);

/* Fails unless the folder has a key, and a database of its own or one that the settings name. */
MUST_CHECK bool data_folder_check_log(const struct data_folder *folder,
                                      const struct settings *settings, struct error *err);

/*
 * Finds the database: the one that the settings name, or the private one of a running service, or
 * else it starts the private one, which then runs until data_folder_close.
 */
MUST_CHECK bool data_folder_open_database(struct data_folder *folder,
                                          const struct settings *settings, struct error *err);

/* Returns the element id of the node that last served from it, or NULL. The caller frees it. */
char *data_folder_node(const struct data_folder *folder);

void data_folder_close(struct data_folder *folder);

#endif
