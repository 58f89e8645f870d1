/* The outside of a logged SIP message. An HTTP message is near enough to be read as one. */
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

/* Goes by the first line alone. */
enum sip_kind sip_kind_of(const char *text);

/* Without a start line, it reads what headers there are. Content-Length never ends the body. */
void sip_read(struct sip *sip, const char *text, struct strlist *notes);
void sip_free(struct sip *sip);

/* These give a clipped string for the caller to free, or NULL. */
char *sip_sender(const struct mime_entity *entity); /* From, as "Name <address>" or "address" */
char *sip_call_id(const struct mime_entity *entity);
char *sip_sequence(const struct mime_entity *entity); /* the number in CSeq */

/*
 * Names both the author that CPIM claims and the sender of the request that carried it, where they
 * differ. Either may be NULL. The caller frees it.
 */
char *sip_sender_via(const char *author, const char *sender);

/*
 * What stays the same in a sip_sender as the message passes through proxies and gateways: a
 * telephone number's digits, or else user@host. The caller frees it.
 */
NEVER_NULL char *sip_sender_identity(const char *sender);

#endif
