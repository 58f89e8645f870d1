/*
 * Loads the alarms in an operator's XML file, preserving their bytes so that they are sent as
 * written.
 */
#ifndef CFATS_CLIENT_ALARM_FILE_H
#define CFATS_CLIENT_ALARM_FILE_H

#include "util/buf.h"
#include "util/error.h"

struct cfats_file_alarm {
    const char *path; /* owned by the caller */
    size_t line;      /* where it starts */
    char *fault;      /* why this part of the file cannot be sent, or NULL */
    struct buf text;  /* the file's own bytes, unless it is `wide`: then UTF-8 */
    const char *wide; /* the kind of UTF-16 or UTF-32 that it was in, or NULL */
};

/* A zeroed struct is an empty list. */
struct cfats_alarm_file {
    struct cfats_file_alarm *items;
    size_t count;
};

/* Adds each alarm of the file, and each part that is not an alarm. Fails if there is neither. */
MUST_CHECK bool cfats_alarm_file_load(struct cfats_alarm_file *alarms, const char *path,
                                      struct error *err);
void cfats_alarm_file_free(struct cfats_alarm_file *alarms);

/*
 * Appends the bytes to send: the alarm in its own encoding, with this MessageId. If `is_test`, a
 * Test attribute that is false or missing becomes true. Nothing else changes, even if it is
 * invalid.
 */
void cfats_alarm_file_write_alarm(const struct cfats_file_alarm *alarm, int id, bool is_test,
                                  struct buf *out);

#endif
