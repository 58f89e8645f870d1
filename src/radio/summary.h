/* Readable summaries of DR-GW events. The caller frees the results. */
#ifndef RADIO_SUMMARY_H
#define RADIO_SUMMARY_H

#include "radio/message.h"

/* Summarises the event. If it has a speaker, the summary describes what the speaker does. */
NEVER_NULL char *radio_summary_of_event(const struct radio_message *message);

/* Returns the event's speaker, or NULL for the gateway itself. */
char *radio_summary_speaker(const struct radio_message *message);

/* Why the call was disconnected. */
NEVER_NULL char *radio_summary_of_cause(const struct radio_message *message);

#endif
