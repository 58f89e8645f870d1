/* The part of verification that reads the recorded files. For src/store alone. */
#ifndef STORE_VERIFY_MEDIA_H
#define STORE_VERIFY_MEDIA_H

#include "store/db.h"
#include "store/verify/options.h"
#include "store/verify/result.h"

/* It relies on derived rows, so call it in the snapshot in which verify_records checks them. */
MUST_CHECK bool verify_media(struct db *db, const struct verify_options *options,
                             struct verify_media_result *out);

#endif
