/* MCPTT documents inside the SIP MESSAGE of an event that a client logs. */
#ifndef RADIO_SIP_BODY_H
#define RADIO_SIP_BODY_H

#include "radio/ingest.h"

/* Gives the group a claim that adds their records to it, if its events hold any. */
void radio_sip_body_ingest(const struct record_signer *author, const struct settings *settings,
                           struct group *group);

/* The URI in a header such as From, or a bare one, for the caller to free. NULL gives NULL. */
char *radio_sip_body_uri(const char *address);

#endif
