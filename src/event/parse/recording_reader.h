/* Reads the extension that the recorder adds to its events. */
#ifndef EVENT_PARSE_RECORDING_READER_H
#define EVENT_PARSE_RECORDING_READER_H

#include "event/event.h"

/*
 * Reads a LogEventExtension. Sets `recording` for a StartRecMedia or EndRecMedia, and the utterance
 * for a SIPMessage of real-time text. Errors become notes.
 */
void recording_reader_read(struct event *event, const xmlNode *extension);

#endif
