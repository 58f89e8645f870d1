/* The event types, with their SOAP and REST names and what the reader extracts from each. */
#ifndef EVENT_TYPE_H
#define EVENT_TYPE_H

#include "util/mem.h"

enum event_role {
    ROLE_PLAIN,     /* nothing is derived from the body */
    ROLE_MESSAGE,   /* its text is what somebody said */
    ROLE_SIGNALING, /* its text is a SIP message */
    ROLE_MSRP,      /* its text is an MSRP message */
    ROLE_LOCATION,  /* its XML may hold locations and ids */
    ROLE_ROUTING,   /* its XML may hold ids; its shapes are service boundaries */
    ROLE_AGENCY,    /* it names more agencies */
    ROLE_MERGE,
    ROLE_UNMERGE,
    ROLE_RELATION, /* it names another incident and joins nothing */
};

enum type_trait {
    TYPE_REST_ONLY = 1, /* not one of the 44 of LoggingExchange 2.0 */
    TYPE_SOAP_ONLY = 2,
    TYPE_OF_CALL = 4,         /* over REST, it must name its call and its SIP Call-ID */
    TYPE_OF_INCIDENT = 8,     /* over REST, it must name its incident */
    TYPE_CALL_START_END = 16, /* over REST, it needs a direction, and call types must be standard */
};

struct event_type {
    const char *name;      /* the SOAP name, which the log stores */
    const char *rest_stem; /* the REST name without its "LogEvent"; NULL if that is `name` */
    enum event_role role;
    unsigned traits;
};

/* These ignore case, and return NULL for a name that they do not know. */
const struct event_type *event_type_find(const char *name);     /* one of the 44 */
const struct event_type *event_type_find_any(const char *name); /* by either name */

/* The REST name of any type that the log holds, known or not, for the caller to free. */
NEVER_NULL char *event_type_rest_name(const char *name);

/* The type at `index`, or NULL past the last. */
const struct event_type *event_type_at(size_t index);

#endif
