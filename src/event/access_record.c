#include "event/access_record.h"

#include "event/builder.h"

void access_record_write(struct buf *details, struct access_record access)
{
    builder_add_detail(details, "ReadLogId", access.log_id);
    builder_add_detail(details, "ReadCallId", access.call_id);
    builder_add_detail(details, "ReadIncidentId", access.incident_id);
    builder_add_detail(details, "ReadTerms", access.terms);
    if (access.is_cfats_period) {
        builder_add_detail(details, "ReadOperator", access.operator_id);
        builder_add_detail(details, "ReadStart", timestamp_format(access.start, 0).text);
        builder_add_detail(details, "ReadEnd", timestamp_format(access.end, 0).text);
    }
    if (access.more)
        buf_puts(details, access.more);
}

bool access_record_is(const struct event *event)
{
    return event_detail(event, "Read") != NULL;
}
