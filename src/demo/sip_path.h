/* A voice call's SIP signalling, as the elements between the carrier and a centre log it. */
#ifndef DEMO_SIP_PATH_H
#define DEMO_SIP_PATH_H

#include "demo/senders.h"

struct sip_path {
    struct senders *senders;
    const struct demo_call *call;
    const struct call_taker *taker;
    struct call_taker centre; /* the taker's element, before any agent has the call */
    bool is_traced;           /* if not, only the INVITE is logged, and only by the centre */
};

struct sip_path sip_path_new(struct senders *senders, const struct demo_call *call,
                             const struct call_taker *taker, bool is_traced);

/* `location` is the content of the PIDF-LO's location-info. */
void sip_path_invite(const struct sip_path *path, const char *location);
void sip_path_answer(const struct sip_path *path);

/* The caller hangs up, before or after the answer. */
void sip_path_cancel(const struct sip_path *path);
void sip_path_bye(const struct sip_path *path);

#endif
