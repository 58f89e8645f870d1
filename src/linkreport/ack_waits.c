#include "linkreport/ack_waits.h"

#include <string.h>

#include "util/text.h"

void ack_waits_add_alarm(struct ack_waits *waits, const struct trail_record *alarm)
{
    struct ack_wait wait = {.arrived = alarm->item.time};
    const char *logger;
    if (!alarm->answered || !id_parse_log(alarm->item.log_id, &wait.alarm, &logger))
        return;
    /* The clock may have been set back between the two. */
    wait.length = alarm->answered > wait.arrived ? alarm->answered - wait.arrived : 0;
    *MEM_PUSH(waits->alarms, waits->count) = wait;
}

void ack_waits_add_measures(struct ack_waits *waits, const struct event *event)
{
    for (size_t i = 0; i + 1 < event->detail_count; i++) {
        const struct detail *pair = &event->details[i];
        struct id_key alarm;
        const char *logger;
        uint64_t length;
        if (strcmp(pair[0].name, "AnsweredAlarm") == 0 &&
            strcmp(pair[1].name, "AnswerMicroseconds") == 0 &&
            id_parse_log(pair[0].value, &alarm, &logger) &&
            text_to_number(pair[1].value, INT64_MAX, &length))
            *MEM_PUSH(waits->measures, waits->measure_count) =
                (struct ack_wait){.alarm = alarm, .length = (int64_t)length};
    }
}

static int compare_alarms(const void *left, const void *right)
{
    const struct ack_wait *a = left;
    const struct ack_wait *b = right;
    return memcmp(a->alarm.bytes, b->alarm.bytes, sizeof a->alarm.bytes);
}

static int compare_lengths(const void *left, const void *right)
{
    const struct ack_wait *a = left;
    const struct ack_wait *b = right;
    return (a->length > b->length) - (a->length < b->length);
}

static void apply_measures(struct ack_waits *waits)
{
    waits->lower_bounds = waits->count;
    if (waits->measure_count == 0)
        return;
    qsort(waits->measures, waits->measure_count, sizeof *waits->measures, compare_alarms);
    for (size_t i = 0; i < waits->count; i++) {
        const struct ack_wait *measure =
            bsearch(&waits->alarms[i], waits->measures, waits->measure_count,
                    sizeof *waits->measures, compare_alarms);
        if (measure) {
            waits->alarms[i].length = measure->length;
            waits->lower_bounds--;
        }
    }
}

void ack_waits_finish(struct ack_waits *waits)
{
    size_t count = waits->count;
    struct ack_wait *alarms = waits->alarms;
    if (count == 0)
        return;
    apply_measures(waits);
    qsort(alarms, count, sizeof *alarms, compare_lengths);
    int64_t lower = alarms[(count - 1) / 2].length;
    int64_t upper = alarms[count / 2].length;
    waits->median = ((double)lower + (double)upper) / 2;
    waits->longest = alarms[count - 1].length;
    waits->slowest_alarm = alarms[count - 1].arrived;
}

void ack_waits_free(struct ack_waits *waits)
{
    free(waits->alarms);
    free(waits->measures);
}
