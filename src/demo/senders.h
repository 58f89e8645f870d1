/* The things that happen in the demo's day, each sent as a real element would send it. */
#ifndef DEMO_SENDERS_H
#define DEMO_SENDERS_H

#include "cfats/client/sender.h"
#include "client/client.h"
#include "util/strlist.h"
#include "util/timestamp.h"

#define DEMO_DOMAIN "bcf.demo.example" /* ends the ids of the demo's calls and incidents */
#define MINUTE (60 * SECOND)
#define HOUR (60 * MINUTE)

/* After one failure nothing more is sent, so that a scene need not check each step. */
struct senders {
    struct client *client;
    struct cfats_sender *alarms;
    const struct time_zone *alarm_zone;
    const char *data_dir; /* the service's, for a recording; or NULL */
    int64_t start;        /* of the run */
    int64_t clock;        /* the time of the next LogEvent */
    char *agency_id;      /* the service's own, once a radio message has been logged */
    struct strlist texts;
    size_t sent;
    bool has_failed;
    struct error failure;
};

/* Who logs an event. */
struct call_taker {
    const char *agency, *element, *agent, *position;
};

struct demo_call {
    const char *call_id, *incident_id, *sip_id; /* any may be NULL */
    const char *number;                         /* the caller's */
    int sequence;                               /* of its last SIP request */
    bool has_audio;
};

struct demo_alarm {
    int number;
    bool is_test;
    int64_t detected;
    const char *fields; /* the XML after DetectionTime */
};

/* Text that lasts until senders_free. */
NEVER_NULL const char *senders_text(struct senders *stage, const char *format, ...)
    PRINTF_LIKE(2, 3);
NEVER_NULL const char *senders_escape(struct senders *stage, const char *text);
void senders_free(struct senders *stage);

void senders_wait(struct senders *stage, int seconds); /* moves the clock on */
struct demo_call senders_new_call(struct senders *stage,
                                  const char *number); /* of a new incident */

/* `body` is the XML inside the element named `type`. */
void senders_log(struct senders *stage, const struct call_taker *desk, const struct demo_call *call,
                 const char *type, const char *body);
void senders_log_extended(struct senders *stage, const struct call_taker *desk,
                          const struct demo_call *call, const char *type, const char *body,
                          const char *extension);

/* Posts a DR-GW event. Gives the incident that it went to, or NULL. */
const char *senders_radio(struct senders *stage, const char *name, const char *content);

/* Sends a fire alarm. Gives its incident, once the service's agency is known. */
const char *senders_alarm(struct senders *stage, const struct demo_alarm *alarm);

#define DEMO_OPERATOR "DMO"

#endif
