/* What the log says of recorded files, and whether this node's files agree. */
#ifndef STORE_RECORDINGS_H
#define STORE_RECORDINGS_H

#include "media/file.h"

struct db;

/* The records that count for one file. docs/formats/recordings.md says which those are. */
struct recording_events {
    struct media_name name;
    enum media_kind kind;
    int64_t start_seq; /* 0 if there is none, or the file has expired */
    int64_t end_seq;   /* 0 if there is none yet */
    bool has_digest;
    struct hash sha256;
    int64_t rival_seq; /* a later end from the same sender that gives another hash, or 0 */
    char node[256];    /* the element that logged the start, in whose data folder the file is */
};

/* It does not look at the viewer, so ask only about a record that the store has given out. */
MUST_CHECK bool recordings_find(struct db *db, const struct media_name *name,
                                struct recording_events *out, struct error *err);

/* The rest is for src/store alone. The texts last until the function returns. */
typedef bool recording_events_sink(void *arg, const struct recording_events *counted,
                                   const char *sender,
                                   const char *log_id /* of the end, or else of the start */);
MUST_CHECK bool recordings_each(struct db *db, recording_events_sink *sink, void *arg);

#endif
