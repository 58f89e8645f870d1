/* Which records of a CFATS link show nothing but that it works. */
#ifndef EVENT_CFATS_ROUTINE_H
#define EVENT_CFATS_ROUTINE_H

#include "event/event.h"

/* Whether it is an Alive from an operator whose Open was accepted. */
bool cfats_routine_is_alive(const struct event *event);

/* Such an Alive, our OK to anything but an alarm, or padding; and with no note. */
bool cfats_routine_includes(const struct event *event);

#endif
