/* `i3logger key`: prints the public keys, and prepares or rotates the signing key. */
#include <stdio.h>
#include <string.h>

#include "cmd/command.h"
#include "cmd/control_writer.h"
#include "store/users/storage.h"
#include "util/file.h"

static bool show(const struct settings *settings, struct error *err)
{
    struct data_folder folder;
    struct keyring ring = {0};
    struct buf pem = {0};
    char *path = data_folder_open(&folder, settings, FOLDER_READ, err)
                     ? file_path(folder.path, FOLDER_KEY)
                     : NULL;
    bool ok = path && keyring_load(&ring, path, err);
    keyring_public_pem(&ring, &pem);
    fputs(buf_text(&pem), stdout);
    buf_free(&pem);
    keyring_free(&ring);
    free(path);
    data_folder_close(&folder);
    return ok;
}

static bool prepare(const struct settings *settings, struct error *err)
{
    struct control_writer writer;
    bool ok =
        control_writer_open(&writer, settings, err) && ledger_store_prepare_key(writer.ledger, err);
    if (ok)
        printf("Copy %s/" FOLDER_NEXT_KEY " to each other node's data folder, then rotate.\n",
               writer.folder.path);
    control_writer_close(&writer);
    return ok;
}

static bool rotate(const struct settings *settings, struct error *err)
{
    struct control_writer writer;
    struct user_storage *storage = NULL;
    bool ok = control_writer_open(&writer, settings, err) &&
              (storage = user_storage_open(&writer.folder, writer.ledger, err)) &&
              user_storage_rotate_key(storage, writer.actor, err);
    if (ok)
        printf("The signing key is now %s. Back up %s/" FOLDER_KEY ".\n",
               key_id(ledger_store_signer(writer.ledger)->key), writer.folder.path);
    user_storage_close(storage);
    control_writer_close(&writer);
    return ok;
}

static enum exit_status run(const struct invocation *invocation, struct error *err)
{
    static const struct {
        const char *name;
        bool (*act)(const struct settings *settings, struct error *err);
    } verbs[] = {{"show", show}, {"prepare", prepare}, {"rotate", rotate}};
    for (size_t i = 0; invocation->operands.count == 1 && i < COUNT_OF(verbs); i++)
        if (strcmp(invocation->operands.items[0], verbs[i].name) == 0)
            return verbs[i].act(&invocation->settings, err) ? EXIT_DONE : EXIT_FAILED;
    error_set(err, "key takes show, prepare or rotate");
    return EXIT_USAGE;
}

static const struct flag flags[] = {FLAG_DATA_DIR, FLAG_DATABASE, {0}};

const struct command key_command = {"key", "show | prepare | rotate",
                                    "Print the public keys, or change the signing key.", flags,
                                    run};
