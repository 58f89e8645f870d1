/* DR-GW events in plain words. The caller frees what these give. */
#ifndef RADIO_SUMMARY_H
#define RADIO_SUMMARY_H

#include "radio/message.h"

/* What the event says. Where somebody speaks in it, this is said of them. */
NEVER_NULL char *radio_summary_of_event(const struct radio_message *message);

/* Who speaks in it, or NULL for the gateway itself. */
char *radio_summary_speaker(const struct radio_message *message);

/* Why the call was disconnected. */
NEVER_NULL char *radio_summary_of_cause(const struct radio_message *message);

#endif
