/*
 * What each RTP payload type of a stream means. As text it has one line for each type: the value
 * of its a=rtpmap line, and then that of its a=fmtp line, as in "96 AMR/8000 octet-align=1".
 */
#ifndef MEDIA_PAYLOAD_MAP_H
#define MEDIA_PAYLOAD_MAP_H

#include <stdbool.h>

#include "util/buf.h"

enum {
    PAYLOAD_TYPES = 128
};

struct payload_format {
    char *name; /* NULL if the type is not mapped */
    unsigned rate, channels;
    char *parameters; /* of its a=fmtp line, or NULL */
};

/* A zeroed struct is an empty map. */
struct payload_map {
    struct payload_format formats[PAYLOAD_TYPES];
};

/* Sets the types that the text names, and leaves the others. Skips a line that it cannot read. */
void payload_map_read(struct payload_map *map, const char *text, size_t len);

/* Writes at most `parameter_bytes` of each type's parameters. */
void payload_map_write(const struct payload_map *map, size_t parameter_bytes, struct buf *out);

/* Returns the format of a type: the map's, or else RFC 3551's. NULL if it has none. */
const struct payload_format *payload_map_find(const struct payload_map *map, unsigned type);
void payload_map_free(struct payload_map *map);

/* Compares the name in any case. `format` may be NULL. */
bool payload_format_is(const struct payload_format *format, const char *name);

/* Returns the value of one parameter, such as "octet-align", for the caller to free; or NULL. */
char *payload_format_parameter(const struct payload_format *format, const char *name);

#endif
