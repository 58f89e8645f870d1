/* Writes the requests of one MSRP stream to its media file. The caller does the locking. */
#ifndef RECORDER_MSRP_TRACK_H
#define RECORDER_MSRP_TRACK_H

#include "event/recording_info.h"
#include "media/msrp/message_file.h"

struct msrp_track {
    struct packet_writer writer;
    struct msrp_assembly assembly;
    int64_t began; /* on the monotonic clock */
    int64_t requests, discarded;
    bool has_media;
    bool has_failed;  /* a write or a sync */
    bool is_refused;  /* the current request is */
    bool is_skipping; /* the rest of it, since part of it could not be written */
    struct strlist missing;
};

/* Takes ownership of `fd`, a new media file. */
struct msrp_track msrp_track_new(int fd, int64_t began);

/* Returns the message that this part closes, for the caller to free; or NULL. */
struct msrp_message *msrp_track_add(struct msrp_track *track, enum msrp_part part,
                                    struct span bytes);

/* Notes a reason why something that arrived was not kept. */
void msrp_track_lose(struct msrp_track *track, const char *reason);

/* Returns a track for the new file `fd`, with a copy of the chunks of each unfinished message. */
struct msrp_track msrp_track_continue(const struct msrp_track *track, int fd, int64_t began);

/* Closes the file. Its result is that of msrp_server_end. */
char *msrp_track_end(struct msrp_track *track, struct recording *recording);

#endif
