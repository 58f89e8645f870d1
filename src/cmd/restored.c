/* `i3logger restored`: records that the log was restored from a backup, and begins a new epoch. */
#include <inttypes.h>
#include <stdio.h>

#include "cmd/command.h"
#include "cmd/control_writer.h"

/* It takes the service's lock on the folder, since it replaces the checkpoint there. */
static enum exit_status run(const struct invocation *invocation, struct error *err)
{
    struct control_writer writer;
    bool ok = control_writer_open_folder(&writer, &invocation->settings, FOLDER_SERVE, err) &&
              (writer.ledger = ledger_store_open_restored(&writer.folder, writer.actor, err));
    if (ok) {
        int64_t number = ledger_store_state(writer.ledger).break_seq;
        printf("A new epoch begins at record %" PRId64
               ". From now on, verify with --accept-break %" PRId64 ".\n",
               number, number);
    }
    control_writer_close(&writer);
    return ok ? EXIT_DONE : EXIT_FAILED;
}

static const struct flag flags[] = {FLAG_DATA_DIR, FLAG_DATABASE, {0}};

const struct command restored_command = {
    "restored", NULL, "Record that the log came from a backup, and begin a new epoch.", flags, run};
