/* The thread for what is slow: syncing and hashing files, and logging typed lines and ends. */
#ifndef RECORDER_FINALIZER_H
#define RECORDER_FINALIZER_H

#include "recorder/open_recording.h"

struct clerk;

/* It begins with what an earlier run left open. */
NEVER_NULL struct clerk *clerk_start(const struct desk *desk);
void clerk_stop(struct clerk *clerk); /* closes what it has been given to close */

/* Looks after a stream's docket while it is open. */
void clerk_watch(struct clerk *clerk, struct docket *docket);
void clerk_set_speaker(struct clerk *clerk, struct docket *docket, const char *speaker);

/* Takes the docket, to close it in turn. `reason` may be NULL. */
void clerk_close(struct clerk *clerk, struct docket *docket, const char *reason);

#endif
