/* Parses an MCPTT location-info document: a Report, a Configuration or a Request. */
#ifndef RADIO_MCPTT_LOCATION_H
#define RADIO_MCPTT_LOCATION_H

#include "radio/message.h"

/* The caller frees the message even on failure. */
MUST_CHECK bool mcptt_location_read(const xmlDoc *doc, struct radio_message *message,
                                    struct error *err);

#endif
