#include "store/reindex/reindex.h"

#include <inttypes.h>

#include "store/calls/whole_table.h"
#include "store/migrate.h"
#include "store/ngram/index.h"
#include "store/reindex/reindex_pages.h"
#include "store/schema/schema.h"
#include "store/tables/rows.h"

/* An expired record looks lost until the rows of its expiry, a later record, have been rebuilt. */
static bool retry_unread(struct reindex_job *job)
{
    if (!job->unread.count)
        return true;
    job->unread = (struct findings){0};
    return reindex_pages(job, job->unread_span, NULL);
}

/* A new record's rows commit with its leaf, so this never deletes rows that the writer adds. */
static bool delete_beyond(struct db *db, int64_t last_seq)
{
    char *condition = mem_format("seq > %" PRId64
                                 " AND NOT EXISTS (SELECT FROM leaf WHERE leaf.seq = derived.seq)",
                                 last_seq);
    bool ok = rows_delete_derived(db, condition);
    free(condition);
    return ok;
}

static bool replace_all(struct reindex_job *job, progress_sink *progress)
{
    int64_t last_seq = epochs_last_seq(&job->epochs);
    return delete_beyond(job->db, last_seq) &&
           reindex_pages(job, (struct range){INT64_MIN, last_seq}, progress) && retry_unread(job);
}

bool reindex_log(const char *conninfo, progress_sink *progress, struct reindex_result *out,
                 struct error *err)
{
    struct reindex_job job = {.db = db_new(conninfo)};
    bool ok = db_connect(job.db) && migrate_check(job.db) &&
              schema_repair(job.db, &out->repaired) && reindex_pages_begin(&job) &&
              replace_all(&job, progress) && ngram_index_rebuild(job.db) && calls_rebuild(job.db);
    out->count = job.count;
    out->unread = job.unread;
    *err = job.db->cause;
    reindex_pages_end(&job);
    db_free(job.db);
    return ok;
}
