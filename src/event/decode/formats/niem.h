/* The people, vehicles and addresses of NIEM, which crash data and incident data both use. */
#ifndef EVENT_DECODE_FORMATS_NIEM_H
#define EVENT_DECODE_FORMATS_NIEM_H

#include "event/decode/facts.h"

/* Each suits a fact_rule. A person's name and roles, and a vehicle's description, get the label. */
void niem_read_person(const struct body *body, struct node node, const char *label);
void niem_read_vehicle(const struct body *body, struct node node, const char *label);

/* Adds a postal address to the event's addresses. */
void niem_read_address(const struct body *body, struct node node, const char *label);

#endif
