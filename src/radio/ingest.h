/* Turns radio messages into one group of records. It needs no socket and no database. */
#ifndef RADIO_INGEST_H
#define RADIO_INGEST_H

#include "config/settings.h"
#include "radio/records.h"

struct radio_ingest {
    struct state_txn txn;
    const struct record_signer *author;
    const struct settings *settings;
    struct radio_input *inputs;
    size_t input_count;
    struct radio_receipt receipt; /* of the group as it stands */
};

/*
 * Makes a filing the claim of a group that has none. The group owns it. The author and the settings
 * must outlive it.
 */
NEVER_NULL struct radio_ingest *radio_ingest_new(const struct record_signer *author,
                                                 const struct settings *settings,
                                                 struct group *group);

/* Takes a post that radio_input_read has read, or that has a fault, leaving it empty. */
void radio_ingest_add(struct radio_ingest *ingest, struct radio_input *input);

#endif
