/* The usual steps of calls and of radio traffic, from which the day's scenes are made. */
#ifndef DEMO_STEPS_H
#define DEMO_STEPS_H

#include "demo/senders.h"

/* RFC 5491 shapes. `at` is "LATITUDE LONGITUDE", and lengths are metres. */
NEVER_NULL const char *act_point(struct stage *stage, const char *at);
NEVER_NULL const char *act_circle(struct stage *stage, const char *at, int radius);
NEVER_NULL const char *act_ellipse(struct stage *stage, const char *at, int major, int minor,
                                   int orientation);
NEVER_NULL const char *act_arc_band(struct stage *stage, const char *at, int inner, int outer,
                                    int start, int opening);
NEVER_NULL const char *act_polygon(struct stage *stage, const char *ring);

/* A call comes in with its location, is routed, and is answered at the desk. */
struct demo_call act_voice_call(struct stage *stage, const struct desk *desk, const char *number,
                                const char *shape);
struct demo_call act_text_call(struct stage *stage, const struct desk *desk, const char *number,
                               const char *shape);

/* One text of a call, so many seconds after the last event. */
void act_caller_says(struct stage *stage, const struct desk *desk, struct demo_call *call,
                     int seconds, const char *words);
void act_desk_says(struct stage *stage, const struct desk *desk, struct demo_call *call,
                   int seconds, const char *words);

void act_locate(struct stage *stage, const struct desk *desk, const struct demo_call *call,
                const char *shape);
void act_transfer(struct stage *stage, const struct desk *from, const struct desk *to,
                  const struct demo_call *call);
void act_hang_up(struct stage *stage, const struct desk *desk, const struct demo_call *call,
                 int seconds);

/* `type` is MergeIncident or LinkIncident. */
void act_join(struct stage *stage, const struct desk *desk, const char *type, const char *incident,
              const char *other);
void act_add_agency(struct stage *stage, const struct desk *desk, const char *incident,
                    const char *agency);
void act_clear(struct stage *stage, const struct desk *desk, const char *incident, int minutes,
               const char *reason);

/* A crew's MCPTT location report, in a SIP MESSAGE that the radio server logs. */
void act_crew_position(struct stage *stage, const char *incident, const char *crew, double latitude,
                       double longitude);

struct radio_unit {
    int ssi;
    const char *alias;
};

/* Steps of a TETRA group call. */
void act_radio_start(struct stage *stage, int call, struct radio_unit unit);
void act_radio_talk(struct stage *stage, int call, struct radio_unit unit);
void act_radio_end(struct stage *stage, int call);

/* `info` is "add" or "removed". Gives the emergency's incident. */
const char *act_radio_emergency(struct stage *stage, int call, struct radio_unit unit,
                                const char *info);

#endif
