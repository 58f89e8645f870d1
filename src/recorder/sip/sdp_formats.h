/* Reads the RTP payload types of one media section, and repairs a sloppy a=rtpmap line. */
#ifndef RECORDER_SIP_SDP_FORMATS_H
#define RECORDER_SIP_SDP_FORMATS_H

#include "media/file.h"
#include "media/payload_map.h"
#include "recorder/sip/sdp.h"

struct sdp_formats {
    uint8_t types[PAYLOAD_TYPES]; /* in the order of the m= line, each once */
    size_t count;
    struct payload_map map; /* may lack a type that has no a=rtpmap line */
};

void sdp_formats_read(struct sdp_formats *formats, const struct sdp_section *session,
                      const struct sdp_section *section, enum media_kind kind);
void sdp_formats_free(struct sdp_formats *formats);

/* The name of the first format that is a codec, rather than key presses or the like; or NULL. */
const char *sdp_formats_codec(const struct sdp_formats *formats);

/* Adds the end of an m= line to `types`, and the a=rtpmap and a=fmtp lines to `attributes`. */
void sdp_formats_write(const struct sdp_formats *formats, struct buf *types,
                       struct buf *attributes);

#endif
