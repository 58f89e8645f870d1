/*
 * Events on their way to the logger: a file each, sent in order and removed once acknowledged. One
 * whose answer is lost is sent again with the same bytes.
 */
#ifndef RECORDER_OUTBOX_H
#define RECORDER_OUTBOX_H

#include "client/client.h"
#include "recorder/events.h"

enum {
    OUTBOX_EVENT_BYTES_MAX = 16 << 20
};

struct outbox;

/* `folder` is the recorder's own. Takes the client, even if it fails. */
struct outbox *outbox_start(const char *folder, struct client *client, struct error *err);

/* Gives a logger that is answering a few seconds to take the rest. */
void outbox_stop(struct outbox *outbox);

/* These are on disk when they return. A failure is also in the program's log. */
bool outbox_post(struct outbox *outbox, const struct recorder_event_header *heading,
                 const struct recorder_event *report, struct error *err);
bool outbox_link(struct outbox *outbox, const char *path, struct error *err);
bool outbox_move(struct outbox *outbox, const char *path, struct error *err);

/* The names in a folder that end so, sorted. */
struct strlist outbox_list(const char *folder, const char *ending);

#endif
