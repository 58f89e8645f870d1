/* Parses the start line and headers of a logged SIP message. It also accepts HTTP messages. */
#ifndef SIP_MESSAGE_H
#define SIP_MESSAGE_H

#include "sip/mime.h"

enum sip_kind {
    SIP_NONE,
    SIP_MESSAGE_REQUEST,
    SIP_OTHER, /* any other request, any response, and HTTP */
};

struct sip {
    enum sip_kind kind;
    struct mime_entity entity; /* points into the text, or into `unindented` */
    struct buf unindented;
};

/* Looks only at the first line. */
enum sip_kind sip_kind_of(const char *text);
enum sip_kind sip_kind_of_span(struct span text);

/* Without a start line, it reads what headers there are. Content-Length never ends the body. */
void sip_read(struct sip *sip, const char *text, struct strlist *notes);
void sip_read_span(struct sip *sip, struct span text, struct strlist *notes);
void sip_free(struct sip *sip);

/* These return a clipped string for the caller to free, or NULL. */
char *sip_sender(const struct mime_entity *entity); /* From, as "Name <address>" or "address" */
char *sip_call_id(const struct mime_entity *entity);
char *sip_sequence(const struct mime_entity *entity); /* the number in CSeq */

/*
 * Names both the author in the CPIM headers and the sender of the request, if they differ. Either
 * may be NULL. The caller frees the result.
 */
char *sip_sender_via(const char *author, const char *sender);

/*
 * The part of a sip_sender result that proxies and gateways do not change: a telephone number's
 * digits, or else user@host. The caller frees it.
 */
NEVER_NULL char *sip_sender_identity(const char *sender);

#endif
