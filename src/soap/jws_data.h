/* A record that is a JWS, as RetrieveLogEvent returns it. */
#ifndef SOAP_JWS_DATA_H
#define SOAP_JWS_DATA_H

#include "event/event.h"

/* Adds an lgt:LogEventData that has the JWS in its extension. Adds nothing on failure. */
MUST_CHECK bool jws_data_write(const struct entry *entry, struct buf *out, struct error *err);

#endif
