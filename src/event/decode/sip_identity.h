/* The parties in STIR Identity headers (RFC 8224), where base64 hides them from a reader. */
#ifndef EVENT_DECODE_SIP_IDENTITY_H
#define EVENT_DECODE_SIP_IDENTITY_H

#include "event/event.h"
#include "sip/message.h"

/* Adds them as facts. The signature is not checked. */
void sip_identity_read(const struct sip *sip, struct event *event);

#endif
