/* Opens the data folder and the ledger for a command that appends a control record. */
#ifndef CMD_CONTROL_WRITER_H
#define CMD_CONTROL_WRITER_H

#include "store/write/ledger_store.h"

struct control_writer {
    struct data_folder folder;
    struct ledger_store *ledger;
    char *actor;
};

/* Fails, creating nothing, if the folder has no key. Call control_writer_close even on failure. */
MUST_CHECK bool control_writer_open(struct control_writer *writer, const struct settings *settings,
                                    struct error *err);

/* The same, but leaves the ledger for the caller to open. */
MUST_CHECK bool control_writer_open_folder(struct control_writer *writer,
                                           const struct settings *settings,
                                           enum data_folder_mode mode, struct error *err);

/*
 * Like control_writer_open, but creates the folder, the key and the database if they are missing.
 */
MUST_CHECK bool control_writer_open_or_create(struct control_writer *writer,
                                              const struct settings *settings, struct error *err);
void control_writer_close(struct control_writer *writer);

#endif
