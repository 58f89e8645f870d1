/*
 * A session or a stream whose start is logged and whose end is still owed. Its start event stays in
 * the folder `open` until then, so that after a crash the end can be logged from that alone.
 */
#ifndef RECORDER_OPEN_RECORDING_H
#define RECORDER_OPEN_RECORDING_H

#include "recorder/outbox.h"

struct desk {
    const char *data_dir;
    char *folder; /* `open` */
    struct outbox *outbox;
};

struct docket {
    char *stem; /* the path of its files, less their endings */
    struct heading heading;
    struct recording *recording; /* NULL for a session */
    int64_t text_logged;         /* the offset in a text file up to which lines are logged */
    int64_t synced;              /* the file's size when it was last made durable */
    int64_t ended;
    char *fault;  /* why the file may not be whole, or NULL */
    char *reason; /* for the end; may be NULL */
};

/* Logs the start. Takes `recording`, which is the report's or NULL, even if it fails. */
struct docket *docket_open(const struct desk *desk, const struct heading *heading,
                           const struct report *start, struct recording *recording,
                           struct error *err);

/* Logs the lines of a text stream that are whole at `now`, in microseconds since its start. */
bool docket_log_text(const struct desk *desk, struct docket *docket, const char *speaker,
                     int64_t now);

void docket_sync(const struct desk *desk, struct docket *docket);

/* Logs the end, with the file's hash. If that fails, the docket is still open. */
MUST_CHECK bool docket_close(const struct desk *desk, struct docket *docket);
void docket_free(struct docket *docket);

/* The dockets that an earlier run left open, ready to close: streams first. The last is NULL. */
NEVER_NULL struct docket **docket_recover(const struct desk *desk);

#endif
