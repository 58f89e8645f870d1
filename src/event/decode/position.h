/* Adds the positions that formats other than GML state to an event's shapes. */
#ifndef EVENT_DECODE_POSITION_H
#define EVENT_DECODE_POSITION_H

#include "event/decode/node.h"

/* Adds a circle, or a point if the radius is 0. Senders write 0, 0 for no position: that is false.
 */
bool position_add(const struct body *body, struct position centre, double radius);

/* The same from text. A fault is noted as that of `format`. A radius that is no number is 0. */
bool position_add_text(const struct body *body, const char *format, const char *latitude,
                       const char *longitude, const char *metres);

/*
 * Reads the latitude, longitude, datum and uncertainty below a node, under the names that NIEM and
 * ALI give them. It suits a fact_rule, whose label names the format.
 */
void position_read(const struct body *body, struct node node, const char *format);

#endif
