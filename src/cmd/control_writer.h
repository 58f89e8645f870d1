/* What a command needs to add a control record to a log. */
#ifndef CMD_CONTROL_WRITER_H
#define CMD_CONTROL_WRITER_H

#include "store/write/ledger_store.h"

struct control_writer {
    struct data_folder folder;
    struct ledger_store *ledger;
    char *actor;
};

/* Fails, and makes nothing, if the folder has no key. Call control_writer_close in any case. */
MUST_CHECK bool control_writer_open(struct control_writer *scribe, const struct settings *settings,
                                    struct error *err);

/* The same, but leaves the ledger for the caller to open. */
MUST_CHECK bool control_writer_open_folder(struct control_writer *scribe,
                                           const struct settings *settings,
                                           enum data_folder_mode use, struct error *err);

/* As control_writer_open, but makes the folder, the key and the database if they are missing. */
MUST_CHECK bool control_writer_open_or_make(struct control_writer *scribe,
                                            const struct settings *settings, struct error *err);
void control_writer_close(struct control_writer *scribe);

#endif
