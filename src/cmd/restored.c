#include <inttypes.h>
#include <stdio.h>

#include "cmd/command.h"
#include "cmd/control_writer.h"

/* It takes the service's lock on the folder, since it replaces the checkpoint there. */
static enum exit_status run(const struct invocation *call, struct error *err)
{
    struct control_writer scribe;
    bool ok = control_writer_open_folder(&scribe, &call->settings, FOLDER_SERVE, err) &&
              (scribe.ledger = ledger_store_open_restored(&scribe.folder, scribe.actor, err));
    if (ok) {
        int64_t number = ledger_store_state(scribe.ledger).break_seq;
        printf("A new epoch begins at record %" PRId64
               ". From now on, verify with --accept-break %" PRId64 ".\n",
               number, number);
    }
    control_writer_close(&scribe);
    return ok ? EXIT_DONE : EXIT_FAILED;
}

static const struct flag flags[] = {FLAG_DATA_DIR, FLAG_DATABASE, {0}};

const struct command restored_command = {
    "restored", NULL, "Record that the log came from a backup, and begin a new epoch.", flags, run};
