/* Renders a JWS record as the XML that RetrieveLogEvent returns. */
#ifndef SOAP_RENDER_JWS_EVENT_H
#define SOAP_RENDER_JWS_EVENT_H

#include "event/event.h"

/* Adds an lgt:LogEventData that has the JWS in its extension. Adds nothing on failure. */
MUST_CHECK bool soap_render_jws_event(const struct entry *entry, struct buf *out,
                                      struct error *err);

#endif
