/*
 * The recorder's background thread for slow work: it syncs and hashes files, and logs lines of
 * real-time text, key presses and end events.
 */
#ifndef RECORDER_FINALIZER_H
#define RECORDER_FINALIZER_H

#include "recorder/open_recording.h"

struct finalizer;

/* Starts the thread, which first closes the recordings that an earlier run left open. */
NEVER_NULL struct finalizer *finalizer_start(const struct recorder_paths *paths);
void finalizer_stop(struct finalizer *finalizer); /* first finishes the pending closes */

/* Periodically syncs an open stream's file and logs its content. */
void finalizer_watch(struct finalizer *finalizer, struct open_recording *opened);
void finalizer_set_speaker(struct finalizer *finalizer, struct open_recording *opened,
                           const char *speaker);

/* The stream's later events have this incident id. */
void finalizer_set_incident(struct finalizer *finalizer, struct open_recording *opened,
                            const char *incident_id);

/* Takes ownership of `opened`, and queues it to be closed. `reason` may be NULL. */
void finalizer_close(struct finalizer *finalizer, struct open_recording *opened,
                     const char *reason);

#endif
