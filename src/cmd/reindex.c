/* `i3logger reindex`: rebuilds the search data from the stored records. */
#include <inttypes.h>
#include <stdio.h>

#include "cmd/command.h"
#include "cmd/progress.h"
#include "cmd/run_as.h"
#include "store/data_folder.h"
#include "store/reindex/reindex.h"

static bool reindex(const struct data_folder *folder, struct error *err)
{
    struct reindex_result outcome = {0};
    bool ok = reindex_log(folder->conninfo, progress_show, &outcome, err);
    progress_clear();
    for (int i = 0; i < findings_kept(&outcome.repaired); i++)
        printf("Repaired: %s\n", outcome.repaired.first[i].what.text);
    if (!ok)
        return false;
    for (int i = 0; i < findings_kept(&outcome.unread); i++)
        printf("Left as it was: %s\n", outcome.unread.first[i].what.text);
    fflush(stdout);
    if (outcome.unread.count)
        return FAIL(err, "all else is reindexed, but the log is damaged; run i3logger verify");
    printf("Reindexed %" PRId64 " records.\n", outcome.count);
    return true;
}

static enum exit_status run(const struct invocation *invocation, struct error *err)
{
    struct data_folder folder;
    bool ok = data_folder_open(&folder, &invocation->settings, FOLDER_READ, err) &&
              run_as_service_user(&invocation->settings, err) &&
              data_folder_open_database(&folder, &invocation->settings, err) &&
              reindex(&folder, err);
    data_folder_close(&folder);
    return ok ? EXIT_DONE : EXIT_FAILED;
}

static const struct flag flags[] = {FLAG_DATA_DIR, FLAG_DATABASE, {0}};

const struct command reindex_command = {
    "reindex", NULL, "Make the search data again from the stored bytes.", flags, run};
