/* Sends a recording as a WAV file, whole or in part, and decodes it only as the client reads. */
#ifndef API_MEDIA_WAV_REPLY_H
#define API_MEDIA_WAV_REPLY_H

#include "http/http.h"
#include "store/query/pool.h"

struct wav_terms {
    int fd; /* the reply takes ownership of it */
    unsigned rate_max;
    int64_t samples_max; /* fixes the length, so that ranges of a growing file are consistent */
};

/* Call it within the handler's own call. The pool's threads wait for the decoder. */
void wav_reply(struct http_request *request, struct pool *pool, struct wav_terms terms);

#endif
