#include "event/access_record.h"

#include "event/builder.h"

void access_record_write(struct buf *details, struct access_record read)
{
    builder_add_detail(details, "ReadLogId", read.log_id);
    builder_add_detail(details, "ReadCallId", read.call_id);
    builder_add_detail(details, "ReadIncidentId", read.incident_id);
    builder_add_detail(details, "ReadTerms", read.terms);
    if (read.is_cfats_period) {
        builder_add_detail(details, "ReadOperator", read.operator_id);
        builder_add_detail(details, "ReadStart", timestamp_format(read.start, 0).text);
        builder_add_detail(details, "ReadEnd", timestamp_format(read.end, 0).text);
    }
    if (read.more)
        buf_puts(details, read.more);
}

bool access_record_is(const struct event *event)
{
    return event_detail(event, "Read") != NULL;
}
