/* The facts in an xCard (RFC 6351) or a jCard (RFC 7095). */
#ifndef EVENT_DECODE_FORMATS_VCARD_H
#define EVENT_DECODE_FORMATS_VCARD_H

#include "event/decode/node.h"

/*
 * Reads each card at or below the node. The name's label is `owner`, and the others are like
 * "OWNER's number". A card's address and position are not the caller's location, so they add none.
 */
void vcard_read(const struct body *body, struct node node, const char *owner);

#endif
