/* Reads the extension that the recorder adds to its events. */
#ifndef EVENT_PARSE_RECORDING_READER_H
#define EVENT_PARSE_RECORDING_READER_H

#include "event/event.h"

/*
 * Reads a LogEventExtension. It gives a StartRecMedia or EndRecMedia its `recording`, and a
 * SIPMessage of real-time text its utterance. What is wrong with it becomes a note.
 */
void recording_reader_read(struct event *event, const xmlNode *extension);

#endif
