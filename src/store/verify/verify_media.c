#include "store/verify/verify_media.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include "store/query/recordings.h"
#include "util/text.h"

struct inspection {
    struct db *db;
    struct db *present; /* sees what has been committed since the snapshot */
    const struct verify_options *terms;
    struct verify_media_result *verdict;

    /* The file that is being looked at. */
    const struct recording_events *counted;
    const char *sender, *log_id;
    char *path;
};

static void tell(const struct inspection *inspection, struct findings *findings, const char *what)
{
    const struct recording_events *counted = inspection->counted;
    int64_t seq = counted->end_seq ? counted->end_seq : counted->start_seq;
    findings_add(findings, seq, "record %" PRId64 " (%s): its recording %s", seq,
                 inspection->log_id, what);
}

static void check_content(const struct inspection *inspection, int fd)
{
    const struct recording_events *counted = inspection->counted;
    struct verify_media_result *verdict = inspection->verdict;
    struct hash hash;
    struct error text;
    int64_t bytes;
    if (!media_digest(fd, &hash, &bytes, &text)) {
        error_set(&text, "%s cannot be checked: %s", inspection->path, text.text);
        tell(inspection, &verdict->changed, text.text);
    } else if (!hash_equal(&hash, &counted->sha256)) {
        error_set(&text, "%s is not what was sealed", inspection->path);
        tell(inspection, &verdict->changed, text.text);
    } else {
        verdict->sound_count++;
        error_set(&text,
                  "is as sealed here, but record %" PRId64
                  " from the same sender gives another hash, so one of the two is false",
                  counted->rival_seq);
        if (counted->rival_seq)
            tell(inspection, &verdict->disputed, text.text);
    }
}

static bool judge_absence(struct inspection *inspection)
{
    const struct verify_options *terms = inspection->terms;
    const struct recording_events *counted = inspection->counted;
    struct verify_media_result *verdict = inspection->verdict;
    struct recording_events now;
    struct error text;
    if (!text_same(counted->node, terms->node)) {
        if (!terms->node)
            verdict->folderless_count++;
        else if (verdict->elsewhere_count++ == 0)
            error_set(&verdict->other_node, "%s", counted->node);
        return true;
    }
    if (terms->recorder && !text_same(inspection->sender, terms->recorder)) {
        verdict->stranger_count++;
        return true;
    }
    /* An expiry may have taken the file since the snapshot. */
    if (!recordings_find(inspection->present, &counted->name, &now, &text))
        return db_fail(inspection->db, "%s", text.text);
    error_set(&text, "%s, which the sender %s logged, is missing", inspection->path,
              inspection->sender);
    if (now.start_seq)
        tell(inspection, &verdict->missing, text.text);
    return true;
}

static bool inspect_file(struct inspection *inspection)
{
    const struct recording_events *counted = inspection->counted;
    struct verify_media_result *verdict = inspection->verdict;
    struct error cause;
    bool ok = true;
    int fd = media_open(inspection->path, &cause);
    bool is_absent = fd < 0 && (errno == ENOENT || errno == ENOTDIR);
    if (!counted->has_digest && fd >= 0 && media_is_growing(fd)) {
        verdict->growing_count++;
    } else if (!counted->has_digest) {
        tell(inspection, &verdict->unsealed,
             counted->end_seq ? "ended with no hash" : "has no EndRecMedia yet");
    } else if (fd >= 0) {
        check_content(inspection, fd);
    } else if (is_absent || !inspection->terms->node) {
        ok = judge_absence(inspection);
    } else {
        error_set(&cause, "cannot be checked: %s", cause.text);
        tell(inspection, &verdict->changed, cause.text);
    }
    if (fd >= 0)
        close(fd);
    return ok;
}

static bool inspect(void *arg, const struct recording_events *counted, const char *sender,
                    const char *log_id)
{
    struct inspection *inspection = arg;
    inspection->counted = counted;
    inspection->sender = sender;
    inspection->log_id = log_id;
    inspection->path = media_path(inspection->terms->data_dir, &counted->name, counted->kind);
    bool ok = inspect_file(inspection);
    free(inspection->path);
    return ok;
}

bool verify_media(struct db *db, const struct verify_options *terms,
                  struct verify_media_result *out)
{
    struct inspection inspection = {
        .db = db, .present = db_new(db->conninfo), .terms = terms, .verdict = out};
    bool ok = recordings_each(db, inspect, &inspection);
    db_free(inspection.present);
    return ok;
}
