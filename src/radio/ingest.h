/* Turns radio messages into one group of records. It needs no socket and no database. */
#ifndef RADIO_INGEST_H
#define RADIO_INGEST_H

#include "config/settings.h"
#include "radio/records.h"

struct radio_filing {
    struct claim claim;
    const struct author *author;
    const struct settings *settings;
    struct radio_post *posts;
    size_t post_count;
    struct radio_receipt receipt; /* of the group as it stands */
};

/*
 * Makes a filing the claim of a group that has none. The group owns it. The author and the settings
 * must outlive it.
 */
NEVER_NULL struct radio_filing *
radio_filing_new(const struct author *author, const struct settings *settings, struct group *group);

/* Takes a post that radio_post_read has read, or that has a fault, leaving it empty. */
void radio_filing_add(struct radio_filing *filing, struct radio_post *post);

#endif
