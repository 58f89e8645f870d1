#include "cmd/control_writer.h"

#include "cmd/run_as.h"

static bool open_folder(struct scribe *scribe, const struct settings *settings, enum folder_use use,
                        bool may_make, struct error *err)
{
    struct folder *folder = &scribe->folder;
    *scribe = (struct scribe){.actor = account_actor()};
    if (!folder_open(folder, settings, FOLDER_READ, err) || !account_assume(settings, err) ||
        (!may_make && !folder_check_log(folder, settings, err)))
        return false;
    folder_close(folder);
    return folder_open(folder, settings, use, err) && folder_open_database(folder, settings, err);
}

bool scribe_open_folder(struct scribe *scribe, const struct settings *settings, enum folder_use use,
                        struct error *err)
{
    return open_folder(scribe, settings, use, false, err);
}

bool scribe_open_or_make(struct scribe *scribe, const struct settings *settings, struct error *err)
{
    return open_folder(scribe, settings, FOLDER_WRITE, true, err) &&
           (scribe->ledger = ledger_open(&scribe->folder, err));
}

bool scribe_open(struct scribe *scribe, const struct settings *settings, struct error *err)
{
    return scribe_open_folder(scribe, settings, FOLDER_WRITE, err) &&
           (scribe->ledger = ledger_open(&scribe->folder, err));
}

void scribe_close(struct scribe *scribe)
{
    ledger_close(scribe->ledger);
    folder_close(&scribe->folder);
    free(scribe->actor);
}
