/* Extracts MCPTT documents from the SIP MESSAGE of an event that a client logs. */
#ifndef RADIO_SIP_BODY_H
#define RADIO_SIP_BODY_H

#include "radio/ingest.h"

/*
 * If the group's events contain MCPTT documents, attaches a state transaction that adds their
 * records to the group.
 */
void radio_sip_body_ingest(const struct record_signer *author, const struct settings *settings,
                           struct group *group);

/*
 * Returns the URI in a header such as From, or a bare URI, for the caller to free. NULL for NULL.
 */
char *radio_sip_body_uri(const char *address);

#endif
