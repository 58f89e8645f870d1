#include "cmd/control_writer.h"

#include "cmd/run_as.h"

static bool open_folder(struct control_writer *scribe, const struct settings *settings,
                        enum data_folder_mode use, bool may_make, struct error *err)
{
    struct data_folder *folder = &scribe->folder;
    *scribe = (struct control_writer){.actor = run_as_invoking_user()};
    if (!data_folder_open(folder, settings, FOLDER_READ, err) ||
        !run_as_service_user(settings, err) ||
        (!may_make && !data_folder_check_log(folder, settings, err)))
        return false;
    data_folder_close(folder);
    return data_folder_open(folder, settings, use, err) &&
           data_folder_open_database(folder, settings, err);
}

bool control_writer_open_folder(struct control_writer *scribe, const struct settings *settings,
                                enum data_folder_mode use, struct error *err)
{
    return open_folder(scribe, settings, use, false, err);
}

bool control_writer_open_or_make(struct control_writer *scribe, const struct settings *settings,
                                 struct error *err)
{
    return open_folder(scribe, settings, FOLDER_WRITE, true, err) &&
           (scribe->ledger = ledger_store_open(&scribe->folder, err));
}

bool control_writer_open(struct control_writer *scribe, const struct settings *settings,
                         struct error *err)
{
    return control_writer_open_folder(scribe, settings, FOLDER_WRITE, err) &&
           (scribe->ledger = ledger_store_open(&scribe->folder, err));
}

void control_writer_close(struct control_writer *scribe)
{
    ledger_store_close(scribe->ledger);
    data_folder_close(&scribe->folder);
    free(scribe->actor);
}
