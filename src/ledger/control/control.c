#include "ledger/control/control.h"

#include <string.h>

#include "util/text.h"

const char *control_write(const struct record_signer *signer, const char *action,
                          const char *reason, struct buf *details, struct group *group)
{
    struct buf all = {0};
    builder_add_detail(&all, "Control", action);
    buf_puts(&all, buf_text(details));
    struct event_draft draft = {.sender = SENDER_CONTROL,
                                .type = "ElementStateChange",
                                .time = timestamp_now(),
                                .reason = reason,
                                .details = all.data};
    const char *log_id = record_signer_write(signer, &draft, group);
    buf_free(&all);
    buf_free(details);
    return log_id;
}

bool control_is_sender(const struct context *context)
{
    return strcmp(context->sender, SENDER_CONTROL) == 0;
}

bool control_is(const struct entry *entry, const char *action)
{
    return control_is_sender(&entry->record.context) &&
           text_same(event_detail(&entry->event, "Control"), action);
}
