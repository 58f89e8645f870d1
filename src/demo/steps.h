/* The usual steps of calls and of radio traffic, from which the day's scenes are made. */
#ifndef DEMO_STEPS_H
#define DEMO_STEPS_H

#include "demo/senders.h"

/* RFC 5491 shapes. `at` is "LATITUDE LONGITUDE", and lengths are metres. */
NEVER_NULL const char *step_point(struct senders *stage, const char *at);
NEVER_NULL const char *step_circle(struct senders *stage, const char *at, int radius);
NEVER_NULL const char *step_ellipse(struct senders *stage, const char *at, int major, int minor,
                                    int orientation);
NEVER_NULL const char *step_arc_band(struct senders *stage, const char *at, int inner, int outer,
                                     int start, int opening);
NEVER_NULL const char *step_polygon(struct senders *stage, const char *ring);

/* A call comes in with its location, is routed, and is answered at the desk. */
struct demo_call step_voice_call(struct senders *stage, const struct call_taker *desk,
                                 const char *number, const char *shape);
struct demo_call step_text_call(struct senders *stage, const struct call_taker *desk,
                                const char *number, const char *shape);

/* One text of a call, so many seconds after the last event. */
void step_caller_says(struct senders *stage, const struct call_taker *desk, struct demo_call *call,
                      int seconds, const char *words);
void step_desk_says(struct senders *stage, const struct call_taker *desk, struct demo_call *call,
                    int seconds, const char *words);

void step_locate(struct senders *stage, const struct call_taker *desk, const struct demo_call *call,
                 const char *shape);
void step_transfer(struct senders *stage, const struct call_taker *from,
                   const struct call_taker *to, const struct demo_call *call);
void step_hang_up(struct senders *stage, const struct call_taker *desk,
                  const struct demo_call *call, int seconds);

/* `type` is MergeIncident or LinkIncident. */
void step_join(struct senders *stage, const struct call_taker *desk, const char *type,
               const char *incident, const char *other);
void step_add_agency(struct senders *stage, const struct call_taker *desk, const char *incident,
                     const char *agency);
void step_clear(struct senders *stage, const struct call_taker *desk, const char *incident,
                int minutes, const char *reason);

/* A crew's MCPTT location report, in a SIP MESSAGE that the radio server logs. */
void step_crew_position(struct senders *stage, const char *incident, const char *crew,
                        double latitude, double longitude);

struct radio_unit {
    int ssi;
    const char *alias;
};

/* Steps of a TETRA group call. */
void step_radio_start(struct senders *stage, int call, struct radio_unit unit);
void step_radio_talk(struct senders *stage, int call, struct radio_unit unit);
void step_radio_end(struct senders *stage, int call);

/* `info` is "add" or "removed". Gives the emergency's incident. */
const char *step_radio_emergency(struct senders *stage, int call, struct radio_unit unit,
                                 const char *info);

#endif
