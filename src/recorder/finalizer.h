/* The thread for what is slow: syncing and hashing files, and logging typed lines and ends. */
#ifndef RECORDER_FINALIZER_H
#define RECORDER_FINALIZER_H

#include "recorder/open_recording.h"

struct finalizer;

/* It begins with what an earlier run left open. */
NEVER_NULL struct finalizer *finalizer_start(const struct recorder_paths *desk);
void finalizer_stop(struct finalizer *clerk); /* closes what it has been given to close */

/* Looks after a stream's docket while it is open. */
void finalizer_watch(struct finalizer *clerk, struct open_recording *docket);
void finalizer_set_speaker(struct finalizer *clerk, struct open_recording *docket,
                           const char *speaker);

/* Takes the docket, to close it in turn. `reason` may be NULL. */
void finalizer_close(struct finalizer *clerk, struct open_recording *docket, const char *reason);

#endif
