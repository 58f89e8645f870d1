/* `i3logger hold`: places, lifts and lists legal holds. */
#include <stdio.h>
#include <string.h>

#include "cmd/command.h"
#include "cmd/control_writer.h"
#include "store/retention/hold_commands.h"
#include "util/log.h"
#include "util/text.h"

#define COMMIT_TIME (30 * SECOND)

static void print_field(const char *text, char end)
{
    for (; text && *text; text++)
        putchar(strchr(TEXT_SPACES, *text) ? ' ' : *text);
    putchar(end);
}

static void print_hold(void *arg, const struct record *record, const struct hold *hold)
{
    (void)arg;
    print_field(record->log_id, '\t');
    print_field(timestamp_format(record->context.arrived, 0).text, '\t');
    print_field(hold->is_call ? "call" : "incident", '\t');
    print_field(hold->id, '\t');
    print_field(hold->actor, '\t');
    print_field(hold->reason, '\n');
}

static bool list(const struct settings *settings, struct error *err)
{
    struct data_folder folder;
    bool ok = data_folder_open(&folder, settings, FOLDER_READ, err) &&
              data_folder_open_database(&folder, settings, err) &&
              hold_commands_list_at(folder.conninfo, print_hold, NULL, err);
    data_folder_close(&folder);
    return ok;
}

static enum exit_status commit(struct ledger_store *ledger, struct hold_change *change,
                               struct error *err)
{
    const struct entry *entry = change->group.entries;
    enum write_result result = ledger_store_append_if(ledger, &entry, 1, &change->condition,
                                                      timestamp_monotonic() + COMMIT_TIME, err);
    if (result == WRITE_UNKNOWN)
        error_set(err, "this may or may not be stored; see i3logger hold list: %s", err->text);
    if (result != WRITE_STORED)
        return EXIT_FAILED;
    if (change->is_late)
        log_warning("some records that this hold would cover have expired already");
    puts(change->log_id);
    return EXIT_DONE;
}

/* Lifts the hold `lifted`, or places a hold if that is NULL. */
static enum exit_status change(const struct invocation *invocation,
                               const struct control_writer *writer, const char *lifted,
                               struct error *err)
{
    const struct record_signer *signer = ledger_store_signer(writer->ledger);
    const char *call_id = invocation_value(invocation, "call");
    struct hold hold = {call_id != NULL,
                        call_id ? call_id : invocation_value(invocation, "incident"),
                        invocation_value(invocation, "reason"), writer->actor};
    struct hold_change made;
    bool ok = lifted ? hold_commands_lift(signer, lifted, hold.reason, hold.actor, &made, err)
                     : hold_commands_place(signer, &hold, &made, err);
    enum exit_status status = ok ? commit(writer->ledger, &made, err) : EXIT_USAGE;
    hold_commands_change_free(&made);
    return status;
}

static bool is_verb(const struct invocation *invocation, const char *verb, size_t operand_count,
                    size_t id_count)
{
    size_t ids = 0;
    for (size_t i = 0; i < invocation->names.count; i++)
        ids += text_same(invocation->names.items[i], "call") ||
               text_same(invocation->names.items[i], "incident");
    return invocation->operands.count == operand_count && ids == id_count &&
           strcmp(invocation->operands.items[0], verb) == 0;
}

static enum exit_status run(const struct invocation *invocation, struct error *err)
{
    if (is_verb(invocation, "list", 1, 0))
        return list(&invocation->settings, err) ? EXIT_DONE : EXIT_FAILED;
    bool is_lift = is_verb(invocation, "lift", 2, 0);
    if (!is_lift && !is_verb(invocation, "place", 1, 1)) {
        error_set(err, "hold takes place with one --call or --incident, lift HOLD, or list");
        return EXIT_USAGE;
    }
    struct control_writer writer;
    enum exit_status status = EXIT_FAILED;
    if (control_writer_open(&writer, &invocation->settings, err))
        status = change(invocation, &writer, is_lift ? invocation->operands.items[1] : NULL, err);
    control_writer_close(&writer);
    return status;
}

static const struct flag flags[] = {
    {"call", "ID", NULL, "the call to hold"},
    {"incident", "ID", NULL, "the incident to hold, with its calls and merged incidents"},
    {"reason", "TEXT", NULL, "why; place needs one"},
    FLAG_DATA_DIR,
    FLAG_DATABASE,
    {0},
};

const struct command hold_command = {"hold", "place | lift HOLD | list",
                                     "Keep a call or an incident from expiring.", flags, run};
