/* Renders any record as the JWS that the REST interface returns. */
#ifndef REST_RENDER_EVENT_H
#define REST_RENDER_EVENT_H

#include "event/event.h"
#include "rest/jws_signer.h"

/*
 * Returns a flattened JWS, which the caller must json_decref, or NULL. A record posted as a JWS
 * keeps its three strings unchanged. An XML event is converted to JSON, and signed if there is a
 * signer.
 */
json_t *rest_render_event(const struct entry *entry, const struct jws_signer *signer,
                          struct error *err);

#endif
