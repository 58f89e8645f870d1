/* Renders a stored event as the XML that RetrieveLogEvent returns. */
#ifndef SOAP_RENDER_XML_EVENT_H
#define SOAP_RENDER_XML_EVENT_H

#include "event/event.h"

/*
 * Adds the lgt:LogEventData element, valid against our schema however the sender arranged it, with
 * nothing of the event left out. Adds nothing on failure.
 */
MUST_CHECK bool soap_render_xml_event(const struct entry *entry, struct buf *out,
                                      struct error *err);

#endif
