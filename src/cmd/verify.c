#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "base/text.h"
#include "cmd/command.h"
#include "cmd/meter.h"
#include "ledger/checkpoint.h"
#include "store/folder.h"
#include "store/verify.h"

enum {
    READ_TRIES = 5
};

/* What the user trusts. It is read before the database, which can then only be ahead of it. */
struct trust {
    struct keyring keys;
    char *checkpoint; /* or NULL */
    char *checkpoint_path;
};

/* Mail and editors add a byte-order mark and carriage returns, and change the last newline. */
static char *as_signed(const char *text)
{
    struct buf note = {0};
    for (text += text_starts(text, "\ufeff") ? strlen("\ufeff") : 0; *text; text++)
        if (*text != '\r')
            buf_putc(&note, *text);
    char *trimmed = text_trim(buf_take(&note));
    char *whole = mem_format("%s\n", trimmed);
    free(trimmed);
    return whole;
}

static bool read_checkpoint(struct trust *trust, bool may_be_empty, struct error *err)
{
    struct buf text = {0};
    struct checkpoint unused;
    free(trust->checkpoint);
    trust->checkpoint = NULL;
    bool ok = file_read(trust->checkpoint_path, CHECKPOINT_MAX_BYTES, &text, err);
    if (ok && (text.len || !may_be_empty)) {
        trust->checkpoint = as_signed(buf_text(&text));
        ok = checkpoint_parse(trust->checkpoint, &unused, err) ||
             FAIL(err, "%s: %s", trust->checkpoint_path, err->text);
    }
    buf_free(&text);
    return ok;
}

/* A service rewrites the file in place, so a read that meets a write may give half of each. */
static bool read_folder_checkpoint(struct trust *trust, struct error *err)
{
    struct checkpoint unused;
    bool ok = false;
    for (int tries = 0; tries < READ_TRIES; tries++) {
        ok = read_checkpoint(trust, true, err);
        if (ok &&
            (!trust->checkpoint || checkpoint_signer(trust->checkpoint, &trust->keys, &unused)))
            break;
        usleep(1000);
    }
    return ok;
}

static bool read_keys(const struct call *call, const struct folder *folder, struct trust *trust,
                      struct error *err)
{
    const char *given = call_value(call, "key");
    char *path = given ? mem_copy(given) : file_path(folder->path, FOLDER_KEY);
    bool ok = keyring_load(&trust->keys, path, err) ||
              (!given && FAIL(err, "%s; give a public key with --key", err->text));
    free(path);
    return ok;
}

static bool read_trust(const struct call *call, const struct folder *folder, struct trust *trust,
                       struct error *err)
{
    const char *given = call_value(call, "checkpoint");
    trust->checkpoint_path = given ? mem_copy(given) : file_path(folder->path, FOLDER_CHECKPOINT);
    if (!read_keys(call, folder, trust, err))
        return false;
    if (given)
        return read_checkpoint(trust, false, err);
    if (access(trust->checkpoint_path, F_OK) != 0)
        return true;
    return read_folder_checkpoint(trust, err);
}

static void print_findings(const char *label, const struct findings *findings)
{
    for (int i = 0; i < findings_kept(findings); i++)
        printf("%s: %s\n", label, findings->first[i].what.text);
    if (findings->count > FINDINGS_KEPT)
        printf("%s: and more\n", label);
}

static bool report(const struct verdict *verdict, const struct trust *trust, struct error *err)
{
    const struct findings *first =
        verdict->of_records.count ? &verdict->of_records : &verdict->of_ledger;
    print_findings("Fault", &verdict->of_records);
    print_findings("Fault", &verdict->of_ledger);
    print_findings("Accepted", &verdict->accepted);
    if (first->count)
        return FAIL(err, "the log does not verify: %s", first->first->what.text);
    printf("Verified %" PRId64 " records, of which %" PRId64 " have expired.\n",
           verdict->record_count, verdict->expired_count);
    if (trust->checkpoint)
        printf("The log extends %s.\n", trust->checkpoint_path);
    else
        puts("There was no saved checkpoint, so a cut tail would not have been seen.");
    printf("Its checkpoint is now:\n\n%s", verdict->checkpoint);
    return true;
}

static bool verify(const struct folder *folder, struct trust *trust, int64_t accepted_break,
                   struct error *err)
{
    struct verdict *verdict = mem_alloc(sizeof *verdict);
    struct verify_terms terms = {&trust->keys, trust->checkpoint, trust->checkpoint_path,
                                 accepted_break, meter_show};
    bool ok = verify_log(folder->conninfo, &terms, verdict, err);
    meter_clear();
    ok = ok && report(verdict, trust, err);
    fflush(stdout);
    free(verdict->checkpoint);
    free(verdict);
    return ok;
}

static enum exit_status run(const struct call *call, struct error *err)
{
    struct folder folder;
    struct trust trust = {0};
    const char *accepted = call_value(call, "accept-break");
    uint64_t accepted_break = 0;
    if (accepted && !text_to_number(accepted, INT64_MAX, &accepted_break)) {
        error_set(err, "--accept-break takes a record's number, not \"%.40s\"", accepted);
        return EXIT_WRONG_CALL;
    }
    bool ok = folder_open(&folder, &call->settings, FOLDER_READ, err) &&
              read_trust(call, &folder, &trust, err) &&
              folder_open_database(&folder, &call->settings, err) &&
              verify(&folder, &trust, (int64_t)accepted_break, err);
    folder_close(&folder);
    keyring_free(&trust.keys);
    free(trust.checkpoint);
    free(trust.checkpoint_path);
    return ok ? EXIT_DONE : EXIT_FAILED;
}

static const struct flag flags[] = {
    {"key", "PUBLIC.pem", NULL, "the key to trust; the data folder's unless given"},
    {"checkpoint", "FILE", NULL, "one that the log must extend; the data folder's unless given"},
    {"accept-break", "NUMBER", NULL, "pass the breaks up to this record, which are known"},
    FLAG_DATA_DIR,
    FLAG_DATABASE,
    {0},
};

const struct command verify_command = {"verify", NULL, "Check that the log is whole and unaltered.",
                                       flags, run};
