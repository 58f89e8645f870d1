/*
 * Tracks a session or a stream whose start event is logged and whose end event is not. The start
 * event stays in the `open` folder until then, so that after a crash the end can be logged from
 * that file alone.
 */
#ifndef RECORDER_OPEN_RECORDING_H
#define RECORDER_OPEN_RECORDING_H

#include "recorder/content_log.h"
#include "recorder/message_log.h"

struct recorder_paths {
    const char *data_dir;
    char *folder; /* the `open` folder */
    struct outbox *outbox;
};

struct open_recording {
    char *stem; /* the path of its state files, without their suffixes */
    struct recorder_event_header header;
    struct recording *recording; /* NULL for a session */
    int64_t logged;              /* the position of its content_log */
    struct key_press_log keys;
    struct message_reader messages;
    int64_t synced; /* the file's size when it was last made durable */
    int64_t ended;
    char *late_incident_id;    /* on its way to the header; see finalizer_set_incident */
    char *sync_error;          /* why the file may be incomplete, or NULL */
    bool has_unlogged_failure; /* one that the session did not see */
    char *reason;              /* for the end event; may be NULL */
};

/*
 * Logs the start event. Takes ownership of `recording`, even on failure. It is either
 * `start->recording` or NULL.
 */
struct open_recording *open_recording_open(const struct recorder_paths *paths,
                                           const struct recorder_event_header *header,
                                           const struct recorder_event *start,
                                           struct recording *recording, struct error *err);

/*
 * Logs the lines of text, the messages or the key presses that are complete at `now`, in
 * microseconds since the stream's start.
 */
bool open_recording_log_content(const struct recorder_paths *paths, struct open_recording *opened,
                                const char *speaker, int64_t now);

void open_recording_sync(const struct recorder_paths *paths, struct open_recording *opened);

/* Logs the end event, with the file's hash. On failure, the recording is still open. */
MUST_CHECK bool open_recording_close(const struct recorder_paths *paths,
                                     struct open_recording *opened);
void open_recording_free(struct open_recording *opened);

/*
 * Returns a NULL-terminated array of what an earlier run left open, ready to close, streams first.
 */
NEVER_NULL struct open_recording **open_recording_recover(const struct recorder_paths *paths);

#endif
