/*
 * A session or a stream whose start is logged and whose end is still owed. Its start event stays in
 * the folder `open` until then, so that after a crash the end can be logged from that alone.
 */
#ifndef RECORDER_OPEN_RECORDING_H
#define RECORDER_OPEN_RECORDING_H

#include "recorder/outbox.h"

struct recorder_paths {
    const char *data_dir;
    char *folder; /* `open` */
    struct outbox *outbox;
};

struct open_recording {
    char *stem; /* the path of its files, less their endings */
    struct recorder_event_header heading;
    struct recording *recording; /* NULL for a session */
    int64_t text_logged;         /* the offset in a text file up to which lines are logged */
    int64_t synced;              /* the file's size when it was last made durable */
    int64_t ended;
    char *fault;  /* why the file may not be whole, or NULL */
    char *reason; /* for the end; may be NULL */
};

/* Logs the start. Takes `recording`, which is the report's or NULL, even if it fails. */
struct open_recording *open_recording_open(const struct recorder_paths *desk,
                                           const struct recorder_event_header *heading,
                                           const struct recorder_event *start,
                                           struct recording *recording, struct error *err);

/* Logs the lines of a text stream that are whole at `now`, in microseconds since its start. */
bool open_recording_log_text(const struct recorder_paths *desk, struct open_recording *docket,
                             const char *speaker, int64_t now);

void open_recording_sync(const struct recorder_paths *desk, struct open_recording *docket);

/* Logs the end, with the file's hash. If that fails, the docket is still open. */
MUST_CHECK bool open_recording_close(const struct recorder_paths *desk,
                                     struct open_recording *docket);
void open_recording_free(struct open_recording *docket);

/* The dockets that an earlier run left open, ready to close: streams first. The last is NULL. */
NEVER_NULL struct open_recording **open_recording_recover(const struct recorder_paths *desk);

#endif
