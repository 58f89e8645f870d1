/* Logs the messages in an MSRP stream's file as events, while it is recorded or after a crash. */
#ifndef RECORDER_MESSAGE_LOG_H
#define RECORDER_MESSAGE_LOG_H

#include "media/msrp/message_file.h"
#include "recorder/content_log.h"

/*
 * Pass the same reader each time, zeroed at first. The content's position is the number of messages
 * logged. Once the stream has ended, messages that are unfinished are logged as they are. Fails if
 * an event cannot be queued.
 */
bool message_log_update(struct message_reader *reader, struct content_log *content, bool has_ended);

#endif
