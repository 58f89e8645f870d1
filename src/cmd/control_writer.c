#include "cmd/control_writer.h"

#include "cmd/run_as.h"

static bool open_folder(struct control_writer *writer, const struct settings *settings,
                        enum data_folder_mode mode, bool may_create, struct error *err)
{
    struct data_folder *folder = &writer->folder;
    *writer = (struct control_writer){.actor = run_as_invoking_user()};
    if (!data_folder_open(folder, settings, FOLDER_READ, err) ||
        !run_as_service_user(settings, err) ||
        (!may_create && !data_folder_check_log(folder, settings, err)))
        return false;
    data_folder_close(folder);
    return data_folder_open(folder, settings, mode, err) &&
           data_folder_open_database(folder, settings, err);
}

bool control_writer_open_folder(struct control_writer *writer, const struct settings *settings,
                                enum data_folder_mode mode, struct error *err)
{
    return open_folder(writer, settings, mode, false, err);
}

bool control_writer_open_or_create(struct control_writer *writer, const struct settings *settings,
                                   struct error *err)
{
    return open_folder(writer, settings, FOLDER_WRITE, true, err) &&
           (writer->ledger = ledger_store_open(&writer->folder, err));
}

bool control_writer_open(struct control_writer *writer, const struct settings *settings,
                         struct error *err)
{
    return control_writer_open_folder(writer, settings, FOLDER_WRITE, err) &&
           (writer->ledger = ledger_store_open(&writer->folder, err));
}

void control_writer_close(struct control_writer *writer)
{
    ledger_store_close(writer->ledger);
    data_folder_close(&writer->folder);
    free(writer->actor);
}
