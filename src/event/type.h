/* The 44 event types of LoggingExchange 2.0, and what the reader looks for in each. */
#ifndef EVENT_TYPE_H
#define EVENT_TYPE_H

enum event_role {
    ROLE_PLAIN,     /* nothing is derived from the body */
    ROLE_MESSAGE,   /* its text is what somebody said */
    ROLE_SIGNALING, /* its text is a SIP message */
    ROLE_LOCATION,  /* its XML may hold locations and ids */
    ROLE_ROUTING,   /* its XML may hold ids; its shapes are service boundaries */
    ROLE_AGENCY,    /* it names more agencies */
    ROLE_MERGE,
    ROLE_UNMERGE,
    ROLE_RELATION, /* it names another incident and joins nothing */
};

struct event_type {
    const char *name;
    enum event_role role;
};

/* Ignores case. NULL for a name that is not one of the 44. */
const struct event_type *event_type_find(const char *name);

#endif
