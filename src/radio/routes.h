/*
 * The HTTP routes for radio traffic: DR-GW events at /radio/drgw, and MCPTT locations at
 * /radio/mcptt. See docs/reference/radio.md.
 */
#ifndef RADIO_ROUTES_H
#define RADIO_ROUTES_H

#include "http/http.h"
#include "ledger/record_signer.h"
#include "store/write/writer.h"

struct radio {
    const struct settings *settings;
    const struct record_signer *author;
    struct writer *writer;
};

/* `radio` must outlive the server. */
void radio_add_routes(struct radio *radio, struct http *http);

/* A write_hook whose `arg` is a struct radio. It logs the MCPTT documents inside other events. */
void radio_inspect(void *arg, struct group *group);

#endif
