/* The common steps of calls and radio traffic, from which the demo's scenario is built. */
#ifndef DEMO_STEPS_H
#define DEMO_STEPS_H

#include "demo/senders.h"

/* RFC 5491 shapes. `at` is "LATITUDE LONGITUDE", and lengths are metres. */
NEVER_NULL const char *step_point(struct senders *senders, const char *at);
NEVER_NULL const char *step_circle(struct senders *senders, const char *at, int radius);
NEVER_NULL const char *step_ellipse(struct senders *senders, const char *at, int major, int minor,
                                    int orientation);
NEVER_NULL const char *step_arc_band(struct senders *senders, const char *at, int inner, int outer,
                                     int start, int opening);
NEVER_NULL const char *step_polygon(struct senders *senders, const char *ring);

/* The PIDF-LO document of a location. */
NEVER_NULL const char *step_presence(struct senders *senders, const char *shape);

/* The network's elements, through which each call passes on its way to a centre. */
extern const struct call_taker step_border, step_router;

/* These each log one event. */
void step_start_call(struct senders *senders, const struct call_taker *taker,
                     const struct demo_call *call);
void step_signal(struct senders *senders, const struct call_taker *element,
                 const struct demo_call *call, const char *message, bool is_incoming);
void step_answer(struct senders *senders, const struct call_taker *taker,
                 const struct demo_call *call);

/* A text call reaches the centre with its location, and is not answered yet. */
void step_text_arrives(struct senders *senders, const struct call_taker *taker,
                       struct demo_call *call, const char *shape);

/* A call arrives with its location, is routed, and is answered by the call taker. */
struct demo_call step_voice_call(struct senders *senders, const struct call_taker *taker,
                                 const char *number, const char *shape);
struct demo_call step_text_call(struct senders *senders, const struct call_taker *taker,
                                const char *number, const char *shape);

/* One text message of a call, `seconds` after the last event. */
void step_caller_says(struct senders *senders, const struct call_taker *taker,
                      struct demo_call *call, int seconds, const char *words);
void step_taker_says(struct senders *senders, const struct call_taker *taker,
                     struct demo_call *call, int seconds, const char *words);

void step_locate(struct senders *senders, const struct call_taker *taker,
                 const struct demo_call *call, const char *shape);
void step_transfer(struct senders *senders, const struct call_taker *from,
                   const struct call_taker *to, const struct demo_call *call);
void step_hang_up(struct senders *senders, const struct call_taker *taker,
                  const struct demo_call *call, int seconds);

/* `type` is MergeIncident or LinkIncident. */
void step_join(struct senders *senders, const struct call_taker *taker, const char *type,
               const char *incident, const char *other);
void step_add_agency(struct senders *senders, const struct call_taker *taker, const char *incident,
                     const char *agency);
void step_clear(struct senders *senders, const struct call_taker *taker, const char *incident,
                int minutes, const char *reason);

/* A crew's MCPTT location report, in a SIP MESSAGE that the radio server logs. */
void step_crew_position(struct senders *senders, const char *incident, const char *crew,
                        double latitude, double longitude);

struct radio_unit {
    int ssi;
    const char *alias;
};

/* Steps of a TETRA group call. */
void step_radio_start(struct senders *senders, int call, struct radio_unit unit);
void step_radio_talk(struct senders *senders, int call, struct radio_unit unit);
void step_radio_end(struct senders *senders, int call);

/* `info` is "add" or "removed". Returns the emergency's incident id. */
const char *step_radio_emergency(struct senders *senders, int call, struct radio_unit unit,
                                 const char *info);

#endif
