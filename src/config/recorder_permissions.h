/*
 * Lets a recorder run under an account of its own. If DIR/media is open to its group and closed to
 * others, the two accounts share what both need through that group. Otherwise these do nothing.
 */
#ifndef CONFIG_RECORDER_PERMISSIONS_H
#define CONFIG_RECORDER_PERMISSIONS_H

#include "util/error.h"

/* Lets the group read a file, or add to and remove from a folder. */
MUST_CHECK bool recorder_permissions_share_path(const char *data_dir, const char *path,
                                                struct error *err);

/*
 * Called when the logger starts: shares what the recorder needs, and denies it the other files at
 * the top of the folder. A restored backup, or a key that was copied in, may have any mode.
 * Failures are logged.
 */
void recorder_permissions_share_data_folder(const char *data_dir);

#endif
