/* Sends the demo's LogEvents, radio events and fire alarms, as real elements would. */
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
    const char *other_address; /* the element that a message came from or went to; or NULL */
    int sequence;              /* of its last SIP request */
    bool has_audio;
};

struct demo_alarm {
    int number;
    bool is_test;
    int64_t detected;
    const char *fields; /* the XML after DetectionTime */
};

/* These return text that is valid until senders_free. */
NEVER_NULL const char *senders_text(struct senders *senders, const char *format, ...)
    PRINTF_LIKE(2, 3);
NEVER_NULL const char *senders_escape(struct senders *senders, const char *text);
void senders_free(struct senders *senders);

void senders_wait(struct senders *senders, int seconds); /* advances the clock; no delay */
/* Creates the ids of a call in a new incident. */
struct demo_call senders_new_call(struct senders *senders, const char *number);

/* `body` is the XML inside the element named `type`. */
void senders_log(struct senders *senders, const struct call_taker *taker,
                 const struct demo_call *call, const char *type, const char *body);
void senders_log_extended(struct senders *senders, const struct call_taker *taker,
                          const struct demo_call *call, const char *type, const char *body,
                          const char *extension);

/* Posts a DR-GW event. Returns the id of the incident that it was logged under, or NULL. */
const char *senders_radio(struct senders *senders, const char *name, const char *content);

/* Sends a fire alarm. Returns its incident id, or NULL until the service's agency is known. */
const char *senders_alarm(struct senders *senders, const struct demo_alarm *alarm);

#define DEMO_OPERATOR "DMO"

#endif
