/* The subcommand that media/video/video_export.h runs.
 */
#ifndef DECODER_VIDEO_COMMANDS_H
#define DECODER_VIDEO_COMMANDS_H

#include "util/error.h"

/* BYTES: writes the summary of that much of the file. */
MUST_CHECK bool video_commands_summary(char **arguments, struct error *err);

#endif
