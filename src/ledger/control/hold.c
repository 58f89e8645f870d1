#include "ledger/control/hold.h"

/* The id is kept out of the header, where it would join the logger's daily call to the incident. */
void hold_write(const struct record_signer *signer, const struct hold *hold, struct group *group)
{
    struct buf details = {0};
    builder_add_detail(&details, hold->is_call ? "HeldCallId" : "HeldIncidentId", hold->id);
    builder_add_detail(&details, "Grounds", hold->reason);
    builder_add_detail(&details, "Actor", hold->actor);
    control_write(signer, CONTROL_HOLD, "A legal hold is placed.", &details, group);
}

void hold_write_lift(const struct record_signer *signer, const char *hold_id, const char *reason,
                     const char *actor, struct group *group)
{
    struct buf details = {0};
    builder_add_detail(&details, "HoldLogId", hold_id);
    builder_add_detail(&details, "Grounds", reason);
    builder_add_detail(&details, "Actor", actor);
    control_write(signer, CONTROL_LIFT, "A legal hold is lifted.", &details, group);
}

bool hold_read(const struct entry *entry, struct hold *out)
{
    const struct event *event = &entry->event;
    const char *call_id = event_detail(event, "HeldCallId");
    *out = (struct hold){.is_call = call_id != NULL,
                         .id = call_id ? call_id : event_detail(event, "HeldIncidentId"),
                         .reason = event_detail(event, "Grounds"),
                         .actor = event_detail(event, "Actor")};
    return out->id && control_is(entry, CONTROL_HOLD);
}

bool hold_read_lift(const struct entry *entry, struct id_key *hold)
{
    const char *log_id = event_detail(&entry->event, "HoldLogId");
    const char *logger;
    return log_id && control_is(entry, CONTROL_LIFT) && id_parse_log(log_id, hold, &logger);
}
