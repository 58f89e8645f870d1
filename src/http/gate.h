/* Who is calling, and whether the route is for them. */
#ifndef HTTP_GATE_H
#define HTTP_GATE_H

#include "http/request.h"

/* Gives 0 and sets the request's caller, or gives the status to refuse it with and sets `cause`. */
unsigned gate_judge(const struct settings *settings, struct http_request *request,
                    struct error *cause);

#endif
