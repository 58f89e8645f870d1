/*
 * Splits an SDP body (RFC 8866) into its media sections. It skips any line that it cannot read,
 * since a fault in one line must not cost a recording.
 */
#ifndef RECORDER_SIP_SDP_H
#define RECORDER_SIP_SDP_H

#include "util/error.h"
#include "util/strlist.h"

enum {
    SDP_STREAMS_MAX = 64,
    SDP_LINES_MAX = 4096
};

/* The lines before the first m= line, or an m= line and those that follow it. */
struct sdp_section {
    struct strlist media;      /* the words of its m= line */
    char *connection;          /* the address in its c= line, or NULL */
    struct strlist attributes; /* what follows each "a=" */
    struct strlist lines;      /* as received, but with no keys */
};

struct sdp {
    struct sdp_section session;
    struct sdp_section *sections;
    size_t count;
};

/* Free it even after a failure. */
MUST_CHECK bool sdp_read(struct sdp *sdp, const char *text, size_t len, struct error *err);
void sdp_free(struct sdp *sdp);

/* Returns the value of an attribute if it has this name, or else NULL. A flag's value is "". */
const char *sdp_value_if(const char *attribute, const char *name);

/* Returns the value of the section's first attribute of this name, or NULL. */
const char *sdp_attribute(const struct sdp_section *section, const char *name);

#endif
