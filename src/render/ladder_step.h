/* What a ladder diagram needs to know of a logged SIP message. */
#ifndef RENDER_LADDER_STEP_H
#define RENDER_LADDER_STEP_H

#include "event/event.h"

/* Each string is clipped, and is NULL if the message lacks it. */
struct ladder_step {
    char *method; /* of a request */
    char *status; /* of a response, such as "180 Ringing" */
    char *call_id;
    char *sequence; /* CSeq, such as "1 INVITE" */
    char *via;      /* the host and port in the first Via */
    char *branch;   /* of that Via */
    char *from_tag, *to_tag;
};

/* Returns false, with nothing to free, unless the event's text is a SIP message. */
MUST_CHECK bool ladder_step_read(const struct event *event, struct ladder_step *step);
void ladder_step_free(struct ladder_step *step);

#endif
