/* Gets the document out of a record that was sent compressed, or as an MTOM request. */
#ifndef EVENT_PARSE_UNPACK_H
#define EVENT_PARSE_UNPACK_H

#include "event/parse/mtom.h"
#include "event/record.h"

enum {
    /* The most that limits.event_bytes can be, so that every accepted record can be read. */
    UNPACK_BYTES_MAX = 64 << 20
};

/* It points into the record, and must not be copied. */
struct unpacked {
    struct span document;
    const char *charset; /* as the transport named it, or NULL */
    struct mtom mtom;
    struct buf inflated, root; /* hold the document if it is not in the record as it stands */
};

/* On failure there is nothing to free. `notes` may be NULL. */
MUST_CHECK bool unpack_record(const struct record *record, struct unpacked *out,
                              struct strlist *notes, struct error *err);

void unpack_free(struct unpacked *unpacked);

#endif
