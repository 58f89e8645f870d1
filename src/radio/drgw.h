/* The call and system events of a TETRA gateway: DR-GW 1.1.1. */
#ifndef RADIO_DRGW_H
#define RADIO_DRGW_H

#include "radio/message.h"

/* Reads one event, bare or in a SOAP envelope. The caller frees the message either way. */
MUST_CHECK bool drgw_read(const xmlDoc *doc, struct radio_message *message, struct error *err);

/* The address whose fields start with `party`, in words, for the caller to free. NULL for none. */
char *drgw_address(const struct radio_message *message, const char *party);

#endif
