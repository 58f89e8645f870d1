/*
 * A CFATS client: the operator's side of the protocol, sending one alarm at a time. See
 * docs/reference/cfats-tools.md.
 */
#ifndef CFATS_CLIENT_SENDER_H
#define CFATS_CLIENT_SENDER_H

#include "cfats/client/alarm_file.h"
#include "cfats/protocol/compose.h"
#include "cfats/protocol/message.h"
#include "config/settings.h"
#include "util/net.h"

struct cfats_sender_options {
    const struct settings *settings;
    struct net_address server;
    struct cfats_provider provider;
    int first_id;
    int64_t alarm_gap;                  /* the minimum time between Alarms */
    void (*log_step)(const char *step); /* called with a description of each step */
};

enum cfats_result {
    CFATS_RESULT_OK,
    CFATS_RESULT_REFUSED,
    CFATS_RESULT_UNANSWERED,
    CFATS_RESULT_UNSENT /* no session could be opened */
};

struct cfats_sender;

/* The sender connects when it first has something to send. `options` must outlive it. */
NEVER_NULL struct cfats_sender *cfats_sender_new(const struct cfats_sender_options *options);

/* Sends one alarm, and resends and reconnects as needed. Sets `cause` unless the result is OK. */
enum cfats_result cfats_sender_send(struct cfats_sender *sender,
                                    const struct cfats_file_alarm *alarm, struct error *cause);

/* Keeps the session open, with Alives, until it is lost or the server closes it. */
void cfats_sender_stay(struct cfats_sender *sender);

/* Hangs up with no Close, as when a circuit fails. The next alarm connects again. */
void cfats_sender_hang_up(struct cfats_sender *sender);

/* Ends the session with a Close, if there is one, and frees the sender. */
void cfats_sender_end(struct cfats_sender *sender);

#endif
