/* Any record as the REST interface returns it. */
#ifndef REST_RENDER_EVENT_H
#define REST_RENDER_EVENT_H

#include "event/event.h"
#include "rest/jws_signer.h"

/*
 * Gives a flattened JWS, for json_decref, or NULL. A posted one has its three strings unchanged. An
 * XML event is put into JSON, and signed if there is a signer.
 */
json_t *rest_render_event(const struct entry *entry, const struct jws_signer *signer,
                          struct error *err);

#endif
