/* What a command needs to add a control record to a log. */
#ifndef CMD_CONTROL_WRITER_H
#define CMD_CONTROL_WRITER_H

#include "store/write/ledger_store.h"

struct scribe {
    struct folder folder;
    struct ledger *ledger;
    char *actor;
};

/* Fails, and makes nothing, if the folder has no key. Call scribe_close in any case. */
MUST_CHECK bool scribe_open(struct scribe *scribe, const struct settings *settings,
                            struct error *err);

/* The same, but leaves the ledger for the caller to open. */
MUST_CHECK bool scribe_open_folder(struct scribe *scribe, const struct settings *settings,
                                   enum folder_use use, struct error *err);

/* As scribe_open, but makes the folder, the key and the database if they are missing. */
MUST_CHECK bool scribe_open_or_make(struct scribe *scribe, const struct settings *settings,
                                    struct error *err);
void scribe_close(struct scribe *scribe);

#endif
