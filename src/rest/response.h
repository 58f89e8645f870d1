/* A JSON reply. A long one streams, so that memory stays flat. */
#ifndef REST_RESPONSE_H
#define REST_RESPONSE_H

#include "http/http.h"
#include "util/json_write.h"

#define REST_RESPONSE_TYPE "application/json"

void rest_response_json(struct http_request *request, unsigned status,
                        json_t *value); /* takes it */

struct rest_response {
    struct http_request *request;
    struct buf json; /* add the reply's text here */
    bool is_streaming;
};

/* Sends what has been added, if it is much. False once the client has gone. */
bool rest_response_flush(struct rest_response *answer);

/* One of these two ends it. A stream has given its status already, so a failure breaks it off. */
void rest_response_end(struct rest_response *answer);
void rest_response_fail(struct rest_response *answer, unsigned status, const char *cause);

#endif
