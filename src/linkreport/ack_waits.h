/* How long the alarms of a period waited for their Acknowledges. */
#ifndef LINKREPORT_ACK_WAITS_H
#define LINKREPORT_ACK_WAITS_H

#include "store/query/cfats_trail.h"

struct ack_wait {
    struct id_key alarm;
    int64_t arrived, length;
};

/* A zeroed struct is empty. */
struct ack_waits {
    struct ack_wait *alarms, *measures;
    size_t count, measure_count;

    /* Set by ack_waits_finish, if there is any alarm. */
    double median;
    int64_t longest, slowest_alarm; /* and when its alarm came */
    size_t lower_bounds;            /* alarms with no measure, which count until their record */
};

/* These two take the records in any order. */
void ack_waits_add_alarm(struct ack_waits *waits, const struct trail_record *alarm);
void ack_waits_add_measures(struct ack_waits *waits, const struct event *event);

void ack_waits_finish(struct ack_waits *waits);
void ack_waits_free(struct ack_waits *waits);

#endif
