/* Extracts the call and incident ids from the Call-Info headers of a SIP message. */
#ifndef EVENT_DECODE_SIP_CALL_INFO_H
#define EVENT_DECODE_SIP_CALL_INFO_H

#include "event/event.h"
#include "sip/message.h"

/* Sets the ids that the event does not have yet. */
void sip_call_info_read(const struct sip *sip, struct event *event);

#endif
