/* A JSON reply. A long one streams, so that memory stays flat. */
#ifndef REST_RESPONSE_H
#define REST_RESPONSE_H

#include "http/http.h"
#include "util/json_write.h"

#define ANSWER_TYPE "application/json"

void answer_json(struct http_request *request, unsigned status, json_t *value); /* takes it */

struct answer {
    struct http_request *request;
    struct buf json; /* add the reply's text here */
    bool is_streaming;
};

/* Sends what has been added, if it is much. False once the client has gone. */
bool answer_flush(struct answer *answer);

/* One of these two ends it. A stream has given its status already, so a failure breaks it off. */
void answer_end(struct answer *answer);
void answer_fail(struct answer *answer, unsigned status, const char *cause);

#endif
